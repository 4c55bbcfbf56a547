use proptest::prelude::*;

use super::*;

fn value(text: &str) -> f64 {
    text.parse::<Formula>().unwrap().at(Vec3::new(2.0, 3.0, 5.0), 0.5)
}

fn fault(text: &str) -> String {
    text.parse::<Formula>().unwrap_err().to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, wanted) in [
        ("-x^2", -4.0),
        ("x^-1", 0.5),
        ("x^y^2", 512.0),
        ("x**y * 2", 16.0),
        ("z - y - x", 0.0),
        ("y / x / x", 0.75),
        ("1/2 + .5e1 * t", 3.0),
        ("x < y && y <= 3 || z == 0", 1.0),
        ("if(t > 1, sqrt(-x), max(x, y))", 3.0),
        ("mod(-t, x) + cos(pi)", 0.5),
    ] {
        assert_eq!(value(text), wanted, "{text}");
    }
}

#[test]
fn nothing_hides_a_nan() {
    for text in ["max(0, sqrt(-x))", "min(sqrt(-x), 0)", "sqrt(-x) > 1", "if(sqrt(-x), 1, 2)"] {
        assert!(value(text).is_nan(), "{text}");
    }
    let formula: Formula = "sqrt(1 - t) * y".parse().unwrap();
    assert!(formula.finite_at(Vec3::ONE, 2.0).unwrap_err().to_string().contains("NaN at y = 1, t = 2"));
}

#[test]
fn a_fault_is_placed_and_has_its_remedy() {
    for (text, words) in [
        ("1 + sinn(x)", "character 5: unknown function `sinn`; did you mean `sin`?"),
        ("2x", "character 2: an operator"),
        ("0,5 * t", "decimals take a point"),
        ("(x + 1", "character 7: a `)`"),
        ("0 < t < 1", "do not chain"),
        ("min(x)", "takes 2"),
        ("1/0", "gives inf"),
        ("", "a number, a name"),
        ("flow.csv", "{ csv = \"flow.csv\" }"),
        (&"(".repeat(5000), "nested"),
        (&"-".repeat(5000), "nested"),
        (&"x+".repeat(50_000), "at most"),
    ] {
        assert!(fault(text).contains(words), "{}", fault(text));
    }
}

#[test]
fn constants_are_written_into_a_formula_that_is_stored() {
    let constants = Constants::new(&"peak = -2\nspeed = 'peak / 4'".parse().unwrap()).unwrap();
    let formula: Formula = constants.during(|| "speed^2 * t + peak".parse()).unwrap();
    let stored: Formula = toml::Value::try_from(&formula).unwrap().try_into().unwrap();
    assert_eq!(stored.at(Vec3::ZERO, 4.0), -1.0);
    assert!(constants.during(|| fault("sped")).contains("did you mean `speed`?"));
    assert!(fault("speed").contains("unknown name"));
    assert!(Constants::new(&"t = 1".parse().unwrap()).is_err());
}

#[test]
fn a_table_is_joined_by_lines_and_held_at_its_ends() {
    let table = Formula::from_rows(&[[1.0, 10.0], [3.0, 20.0], [4.0, 0.0]]).unwrap();
    let values = [0.0, 1.0, 1.5, 3.0, 3.5, 9.0].map(|time| table.at(Vec3::ZERO, time));
    assert_eq!(values, [10.0, 10.0, 12.5, 20.0, 10.0, 0.0]);
    assert!(Formula::from_rows(&[[1.0, 0.0], [1.0, 2.0]]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..crate::seeded() })]

    #[test]
    fn any_text_is_refused_or_means_the_same_with_numbers_for_its_names(
        words in prop::collection::vec(prop::sample::select(
            &["x", "x", "t", "2", "0.5", "+", "-", "*", "/", "^", "(", ")", ",", "<", "if(", "max(", "sin(", "é"][..]
        ), 0..8)
    ) {
        let text = words.join(" ");
        if let Ok(formula) = text.parse::<Formula>() {
            let found = formula.at(Vec3::splat(3.0), 0.25);
            let folded = text.replace("max", "MAX").replace('x', "3").replace('t', "0.25").replace("MAX", "max");
            let wanted = folded.parse::<Formula>().ok().and_then(|formula| formula.constant());
            prop_assert_eq!(found.is_finite().then_some(found), wanted);
        }
    }
}

#[test]
fn every_operation_has_its_own_derivative() {
    let call = |(name, operation): &(&str, program::Operation)| {
        format!("{name}({})", ["t^2 + 0.4", "0.45 - t / 3", "3 * t"][..operation.operands()].join(", "))
    };
    let others =
        ["-t * t / (1 + t)", "(t > 0.1) * t", "(t - 1)^3", "sqrt(x) * t", "max(t, 2 * t) + min(t, 2 * t)"];
    for text in program::FUNCTIONS.iter().map(call).chain(others.map(String::from)) {
        let formula: Formula = text.parse().unwrap();
        let difference = (formula.at(Vec3::ZERO, 0.400_001) - formula.at(Vec3::ZERO, 0.399_999)) / 2e-6;
        assert!((formula.rate_at(Vec3::ZERO, 0.4) - difference).abs() < 1e-8, "{text}");
    }
    let rows = Formula::from_rows(&[[1.0, 1.0], [3.0, 2.0]]).unwrap();
    assert_eq!([0.0, 2.0, 4.0].map(|time| rows.rate_at(Vec3::ZERO, time)), [0.0, 0.5, 0.0]);
}

#[test]
fn a_key_may_add_names_which_no_constant_can_hide() {
    let formula = Formula::parse_with("sqrt(k) * t", &["R", "k"]).unwrap();
    assert_eq!(formula.at_with(Vec3::ZERO, 3.0, &[1.0, 4.0]), 6.0);
    assert!(formula.uses("k") && !formula.uses("R") && !formula.varies_in_space());
    let fault = formula.finite_with(Vec3::ZERO, 3.0, &[1.0, -4.0]).unwrap_err();
    assert!(fault.to_string().contains("NaN at t = 3, k = -4"), "{fault}");
    let constants = Constants::new(&"k = 2".parse().unwrap()).unwrap();
    let fault = constants.during(|| Formula::parse_with("k", &["k"])).unwrap_err();
    assert!(fault.to_string().contains("rename the constant"), "{fault}");
}
