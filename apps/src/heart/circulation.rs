//! The body's and the lungs' circulations round a whole heart, open or closed.

use chordae::{CaseBuilder, Result, Source, require_positive};
use serde::Deserialize;

use super::under;
use super::vessels::{Arteries, Beyond, Ports, Veins};

/// The resistance between the two venae cavae in the closed loop, in dyn s/cm⁵, which is too little to matter.
const CAVAL_RESISTANCE: f64 = 2.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Circulation {
    pub closed: bool,
    body_vein_compliance: f64,
    lung_vein_compliance: f64,
}

/// A model's parameters of these names.
pub struct Circuit<'a> {
    pub pulmonary_vein: &'a Veins,
    pub venae_cavae: &'a Veins,
    pub arteries: &'a Arteries,
    pub pulmonary_artery: &'a Arteries,
    pub circulation: &'a Circulation,
}

impl Circuit<'_> {
    pub fn check(&self) -> Result<()> {
        under("pulmonary_vein", self.pulmonary_vein.check())?;
        under("venae_cavae", self.venae_cavae.check())?;
        under("arteries", self.arteries.check())?;
        under("pulmonary_artery", self.pulmonary_artery.check())?;
        require_positive(self.circulation.body_vein_compliance, "circulation.body_vein_compliance")?;
        require_positive(self.circulation.lung_vein_compliance, "circulation.lung_vein_compliance")
    }

    /// With no `right` side, the circulation is open.
    pub fn add_sources(&self, case: CaseBuilder, left: &Ports, right: Option<&Ports>) -> CaseBuilder {
        let sources = match right {
            Some(right) if self.circulation.closed => self.closed(left, right),
            _ => self.open(left, right),
        };
        sources.into_iter().fold(case, CaseBuilder::source)
    }

    /// Veins at fixed pressures, and arteries that drain to those pressures.
    fn open(&self, left: &Ports, right: Option<&Ports>) -> Vec<Source> {
        let beyond_lungs = Beyond::Mmhg(self.pulmonary_vein.pressure_mmhg);
        let beyond_body = Beyond::Mmhg(self.venae_cavae.pressure_mmhg);
        let sources = [
            right.map(|right| self.venae_cavae.reservoir("svc", right.veins[0])),
            right.map(|right| self.venae_cavae.reservoir("ivc", right.veins[1])),
            Some(self.pulmonary_vein.reservoir("pulmonary_vein", left.veins[0])),
            right.map(|right| self.pulmonary_artery.source("pulmonary_artery", right.artery, beyond_lungs)),
            Some(self.arteries.source("arteries", left.artery, beyond_body)),
        ];
        sources.into_iter().flatten().collect()
    }

    /// Each artery drains into the other side's veins.
    fn closed(&self, left: &Ports, right: &Ports) -> Vec<Source> {
        let inferior = self.venae_cavae.windkessel(self.circulation.body_vein_compliance / 2.0);
        let superior = inferior.clone().distal_resistance(CAVAL_RESISTANCE).drains_to("ivc");
        let lung_veins = self.pulmonary_vein.windkessel(self.circulation.lung_vein_compliance);
        let beyond_lungs = Beyond::Source("pulmonary_vein");
        vec![
            right.veins[0].source("svc").windkessel(superior),
            right.veins[1].source("ivc").windkessel(inferior),
            left.veins[0].source("pulmonary_vein").windkessel(lung_veins),
            self.pulmonary_artery.source("pulmonary_artery", right.artery, beyond_lungs),
            self.arteries.source("arteries", left.artery, Beyond::Source("ivc")),
        ]
    }
}
