//! A model's call before each step, and the arrays that ranks share.

use std::process::Command;

use chordae::{GlobalArray, Team};

use crate::harness::*;
use crate::ranks::ROUND_OFF;

fn memory(desk: &Desk, out: &str) -> serde_json::Value {
    serde_json::from_str(&desk.read(&format!("{out}/memory.json"))).unwrap()
}

#[test]
fn a_model_holds_a_pressure_by_reading_a_tap_and_setting_a_source() {
    let desk = Desk::new();
    desk.run(1, "out", "regulator");
    let pressure = *desk.results("out")["inside.pressure"].last().unwrap();
    assert!((pressure / 2.0 - 1.0).abs() < 0.03, "{pressure}");
    assert!(memory(&desk, "out")["calls"] == 2500 && memory(&desk, "out")["farthest"].as_f64() > Some(0.75));
}

#[test]
fn what_a_model_keeps_and_changes_survives_a_restart_on_any_ranks() {
    for (keys, stop) in [("time.dt=0.002", 10), ("time.dt=adaptive", 50)] {
        let desk = Desk::new();
        let case = format!("regulator {keys} time.steps=70 output.every=10");
        desk.run(1, "whole", &case);
        for (ranks, tolerance) in [(1, 0.0), (3, ROUND_OFF)] {
            desk.run(1, "parts", &format!("{case} time.steps={stop} --overwrite"));
            desk.run(ranks, "parts", &format!("{case} --resume --threads=2"));
            assert_close(&desk.results("parts"), &desk.results("whole"), tolerance, keys);
            assert_eq!(memory(&desk, "parts")["calls"], 70);
        }
    }
}

#[test]
fn an_error_on_one_rank_ends_them_all() {
    Desk::new().call(3, "run regulator model.fails_at=0.01").failed(2, &["the regulator gives up"]);
}

#[test]
fn elements_are_set_in_input_order_and_mistakes_are_named() {
    let mut simulation = simulate("regulator");
    let stiffnesses: Vec<f64> = (0..96).map(f64::from).collect();
    simulation.set_elements("ring", "spring", "stiffness", &stiffnesses).unwrap();
    let springs = simulation.structure("ring").unwrap().elements::<chordae_materials::Spring, 2>().unwrap();
    assert!(springs.iter().all(|([first, _], spring)| spring.stiffness == *first as f64));
    for (result, words) in [
        (simulation.set_elements("ring", "spring", "stifness", &[1.0]), "did you mean `stiffness`"),
        (simulation.set_elements("ring", "spring", "stiffness", &[1.0; 2]), "96 elements"),
        (simulation.set_elements("ring", "spring", "stiffness", &[f64::NAN]), "NaN"),
        (simulation.set_elements("ring", "beam", "stiffness", &[1.0]), "no elements of `beam`"),
        (simulation.set_source("pump", "reservoir.pressure", 1.0), "choices are: rate"),
        (simulation.set_source("pump", "rate", f64::INFINITY), "finite"),
        (simulation.positions("ring", &[96]).map(drop), "96 is not one"),
    ] {
        assert!(result.as_ref().unwrap_err().to_string().contains(words), "{result:?}");
    }
}

#[test]
fn the_shared_array_example_counts_alike_on_one_rank_and_on_three() {
    // The shear decays by 1/(1 + ν·dt·k²) in each step, and its rows are at multiples of 15°.
    let k_squared = (48.0 * (std::f64::consts::PI / 24.0).sin()).powi(2);
    let wanted = format!(
        "From a speed of {:.4} down: [144, 96, 96, 0, 96, 96, 0, 48]\n",
        (1.0 + 1e-4 * k_squared).powi(-10)
    );
    for ranks in ["1", "3"] {
        let mut command = Command::new("mpirun");
        let desk = Desk::new();
        let ended = desk.spawn(command.args(["-n", ranks, env!("CARGO_BIN_EXE_histogram")])).wait();
        assert_eq!(ended.succeeded().out, wanted);
    }
    let mut array = GlobalArray::<f64>::new(&Team::alone(1).unwrap(), 3).unwrap();
    assert!(array.get(&[3]).is_err() && array.put(&[0], &[]).is_err());
}
