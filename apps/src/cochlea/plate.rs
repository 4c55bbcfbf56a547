//! The shell that the basilar membrane and the windows are made of.

use chordae::{Alone, Batch, Corners, Grid, Node, Result, Structure, Triple, Vec3};
use chordae_materials::{Shell, ShellElement, ShellPoint, mesh};
use serde::{Deserialize, Serialize};

/// A shell whose stress runs ahead of its strain by one time step, which calms its modes at the grid's scale.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plate {
    retardation: f64,
    shell: Shell,
}

/// The rigidity that lets a pressure move a clamped strip, on average, by that pressure over `stiffness`.
pub fn rigidity(stiffness: f64, width: f64) -> f64 {
    stiffness * width.powi(4) / 720.0
}

/// A time step that suits a plate of some `rigidity`, in cells of width `h` of a fluid like water.
pub fn stable_dt(rigidity: f64, h: f64) -> f64 {
    0.45 * (h.powi(5) / rigidity).sqrt()
}

/// The area that each of some `points` stands for: a third of each triangle that it is in.
pub fn areas(points: &[Vec3], triangles: &[[usize; 3]]) -> Vec<f64> {
    let mut areas = vec![0.0; points.len()];
    for corners in triangles {
        let [a, b, c] = corners.map(|point| points[point]);
        corners.iter().for_each(|point| areas[*point] += (b - a).cross(c - a).length() / 6.0);
    }
    areas
}

impl Plate {
    /// Small deflections only bend it. So it is made thick and soft, lest its stretching set the time step.
    pub fn new(h: f64, dt: f64) -> Self {
        let thickness = 3.0 * h;
        Self { retardation: dt, shell: Shell::new(12.0 / thickness.powi(3), thickness, 0.0) }
    }

    /// Puts it on `triangles`, with a bending rigidity for each point of the structure.
    pub fn add_to(
        &self,
        structure: &mut Structure,
        rigidities: impl Iterator<Item = f64>,
        triangles: &[[usize; 3]],
    ) -> Result<()> {
        let points: Vec<_> = rigidities.map(|rigidity| ShellPoint::new(rigidity, 1.0)).collect();
        structure.add_graded(
            self.clone(),
            &points,
            mesh::patches(triangles.iter().copied().map(Corners::from)),
        )
    }
}

impl Grid<6> for Plate {
    const NAME: &'static str = "cochlea_plate";
    const IS_BATCHED: bool = true;
    type Point = ShellPoint;
    type Element = ShellElement;

    fn element(&self, nodes: [Node<ShellPoint>; 6]) -> ShellElement {
        self.shell.element(nodes)
    }

    #[inline]
    fn force(&self, element: &ShellElement, nodes: [Node<ShellPoint>; 6], time: f64) -> [Vec3; 6] {
        Alone::new(element, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<ShellElement, ShellPoint, 6>>(
        &self,
        patches: &B,
        time: f64,
    ) -> [Triple<B::Real>; 6] {
        self.shell.batch_force(&patches.ahead(self.retardation), time)
    }

    fn check(&self) -> Result<()> {
        self.shell.check()
    }
}
