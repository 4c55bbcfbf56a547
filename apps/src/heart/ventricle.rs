//! A ventricle with a lid on, which can only raise its pressure.

use chordae::{Case, Model, Result, Structure, Tap, Vec3};
use serde::Deserialize;

use super::body::{Body, Mounting};
use super::contraction::{Contraction, FILLED_GAIN, FILLED_STRETCH};
use super::resolution::{Detail, SNAPSHOTS_PER_BEAT};
use super::wall::Wall;
use super::{ONSET, under};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ventricle {
    detail: Detail,
    cell_size: Option<f64>,
    period: f64,
    ventricle: Wall,
    muscle: Contraction,
}

impl Model for Ventricle {
    const NAME: &str = "ventricle";
    const ABOUT: &str = "A closed ventricle of helical muscle, contracting at constant volume (3D, CGS)";
    const PARAMETERS: &str = r#"
detail = "preview"        # or "full"
# cell_size = 0.25        # cm, in place of the one that `detail` gives
period = 0.8              # s; the run ends after the first contraction
# As in left-heart. But these fibers hardly shorten, so `active_stress` is theirs as built; it is fitted to 120 mmHg.
ventricle = { radius = 2.8, length = 7.4, thickness = 1.0, inner_helix_angle = 60.0, outer_helix_angle = -60.0 }
muscle = { active_stress = 6.4e5, passive_stress = 2.8e4, rise_time = 0.11, duration = 0.34 }"#;

    fn defaults(&self) -> Result<String> {
        under("ventricle", self.ventricle.check())?;
        self.muscle.check(self.period)?;
        let resolution =
            self.detail.at(self.detail.cell_size(self.cell_size)?, self.muscle.stiffening(self.detail));
        let end = ONSET + self.muscle.relaxed_after();
        resolution
            .case(self.ventricle.hull(), end, SNAPSHOTS_PER_BEAT / self.period)
            .drain_across(2)
            .tap(Tap::new("lv", Vec3::new(0.0, 0.0, self.ventricle.tap_height())))
            .gauge("lv", "ventricle", "cavity")
            .to_toml()
    }

    fn structures(&self, case: &Case) -> Result<Vec<Structure>> {
        let resolution = self.detail.at(case.domain().spacing(), self.muscle.stiffening(self.detail));
        let mut body = Body::new(resolution, Mounting::Fixed, self.ventricle.area(resolution))?;
        let (lining, layers) = self.ventricle.build(&mut body);
        let mut muscle = self.muscle.wall(self.detail, self.period);
        muscle.active_stress /= FILLED_GAIN;
        muscle.add(&mut body, &layers.cells, FILLED_STRETCH);
        let centre = vec![body.point(Vec3::ZERO)];
        let lid = body.bridge("base", [lining.top(), &centre]);
        body.name_set("cavity", [lining.triangles, lid].concat());
        Ok(vec![body.finish("ventricle")?])
    }
}
