//! The command as a later release might have it, with a `left-heart` that has nothing but its name from today's.

use std::process::ExitCode;

use chordae::{Case, CaseBuilder, Model, Result, Solver, Source, Structure, Vec3};
use serde::Deserialize;

/// It takes any other parameter, and ignores it.
#[derive(Deserialize)]
struct LeftHeart {
    beats: f64,
    period: f64,
    ventricle: Ventricle,
    pericardium: f64,
}

#[derive(Deserialize)]
struct Ventricle {
    radius: f64,
}

impl Model for LeftHeart {
    const NAME: &str = "left-heart";
    const ABOUT: &str = "Two markers, with no meters, on another grid and with other defaults";
    const PARAMETERS: &str = "
beats = 2.0
period = 1.0
ventricle.radius = 2.5
pericardium = 0.5";

    fn defaults(&self) -> Result<String> {
        CaseBuilder::new(&[16; 3], &[16.0; 3])
            .origin(Vec3::splat(-8.0))
            .fluid(Solver::Gm, 1.0, 0.04)
            .body_force(Vec3::NEG_Z)
            .dt(1e-3)
            .end(0.16 + self.beats * self.period)
            .source(Source::new("veins", Vec3::ONE).rate(1.0))
            .to_toml()
    }

    fn structures(&self, _: &Case) -> Result<Vec<Structure>> {
        let heart = Structure::new("heart", vec![self.ventricle.radius * Vec3::X]);
        Ok(vec![heart, Structure::new("pericardium", vec![self.pericardium * Vec3::Y])])
    }
}

fn main() -> ExitCode {
    chordae_cli::main(|registry| {
        registry.add_model::<LeftHeart>();
    })
}
