//! `time.leapfrog`, on a stretched ring in a thin fluid.

use chordae::Vec3;

use crate::harness::*;

const RING: &str = "ellipse model.cells=32 fluid.solver=projection fluid.kernel=composite43";

fn ends_at(settings: &str) -> chordae::Result<Vec<Vec3>> {
    let mut simulation = simulate(&format!("{RING} {settings}"));
    simulation.finish()?;
    Ok(simulation.structure("ellipse")?.positions().to_vec())
}

fn gap(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn it_converges_at_second_order_to_what_adams_bashforth_does() {
    let exact = ends_at("time.end=0.25 time.dt=0.00003125").unwrap();
    let error =
        |dt: f64| gap(&ends_at(&format!("time.end=0.25 time.dt={dt} time.leapfrog=true")).unwrap(), &exact);
    let order = (error(0.001) / error(0.0005)).log2();
    assert!((order - 2.0).abs() < 0.1, "{order}");
}

#[test]
fn its_automatic_step_is_one_at_which_adams_bashforth_fails() {
    let stiff = "model.stiffness=1000 model.radii=[0.25,0.2501] time.steps=1500";
    let leapfrog = format!("{stiff} time.leapfrog=true time.dt=auto");
    let dt = simulate(&format!("{RING} {leapfrog}")).dt();
    ends_at(&leapfrog).unwrap();
    assert!(ends_at(&format!("{stiff} time.dt={dt}")).is_err(), "{dt}");
}
