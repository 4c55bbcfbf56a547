//! A solid's cells as elements: from their corners to a deformation, a stress, and the forces on those corners.
//!
//! Linear cells take the stress at one point, and bilinear and trilinear ones at their 4 and 8 Gauss points. In 2D the
//! third direction keeps its length: plane strain.

use std::marker::PhantomData;

use chordae::{Alone, Batch, Grid, Node, Real, Result, Triple, Vec3, require, require_not_negative};
use serde::{Deserialize, Serialize};

use super::active::Twitch;
use super::forms::{Form, GAUSS_SLOPES, gauss_points, tangents};
use super::laws::SolidLaw;
use super::stress::{MEASURES, Response, Strength};
use crate::mesh::Shape;
use crate::ramp::Ramp;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Cell<Edges> {
    /// From its first corner to each other one, and in 2D then the unit vector along z. They are at rest, and in the
    /// frame of the fiber, the sheet and their normal. Apart, they take less memory to write.
    first_edge: Vec3,
    second_edge: Vec3,
    third_edge: Vec3,
    further_edges: Edges,
    /// A factor on the passive stress.
    pub stiffness: f64,
    /// The greatest active stress, and how late it comes.
    pub tension: f64,
    pub delay: f64,
}

impl<Edges: AsRef<[Vec3]>> Cell<Edges> {
    /// Zero beyond the last.
    #[inline(always)]
    fn edge(&self, index: usize) -> &Vec3 {
        match index {
            0 => &self.first_edge,
            1 => &self.second_edge,
            2 => &self.third_edge,
            _ => self.further_edges.as_ref().get(index - 3).unwrap_or(&Vec3::ZERO),
        }
    }
}

/// The cells of one shape in a solid.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "L: SolidLaw")]
pub(super) struct Cells<L, F> {
    /// Tells the forms of one law apart in a structure file.
    shape: String,
    bulk_modulus: f64,
    #[serde(default)]
    pub damping_time: f64,
    #[serde(default)]
    pub ramp: Ramp,
    law: L,
    active: Option<Twitch>,
    #[serde(skip)]
    form: PhantomData<F>,
}

/// A batch of cells, with one number from each in every `R`.
struct Loaded<R, const N: usize> {
    /// The edges at rest and now, as in a [`Cell`].
    rest: [Triple<R>; N],
    now: [Triple<R>; N],
    strength: Strength<R>,
}

/// The deformation at one Gauss point.
struct Deformation<R> {
    /// The columns of F: what the fiber, the sheet and their normal have become.
    f: [Triple<R>; 3],
    /// The gradients, at rest, of the cell's own three coordinates.
    gradients: [Triple<R>; 3],
    /// The volume at rest that the point stands for; negative if the cell is wound the other way.
    volume: R,
}

impl<R: Real, const N: usize> Loaded<R, N> {
    #[inline(always)]
    fn blank(zero: R) -> Self {
        let strength = Strength { stiffness: zero, tension: zero };
        Self { rest: [Triple([zero; 3]); N], now: [Triple([zero; 3]); N], strength }
    }

    #[inline(always)]
    fn deformation<F: Form<N>>(&self, point: usize) -> Deformation<R> {
        let ([a, b, c], size) = Triple::cofactor(tangents::<F, R, N>(&self.rest, point));
        let inverse = size.constant(1.0) / size;
        let [a, b, c] = [a * inverse, b * inverse, c * inverse];
        let now = tangents::<F, R, N>(&self.now, point);
        let mut f = now;
        for (k, column) in f.iter_mut().enumerate() {
            *column = Triple::combine(now, [a.0[k], b.0[k], c.0[k]]);
        }
        let share = match F::SHAPE {
            Shape::Triangle => 1.0 / 2.0,
            Shape::Tetrahedron => 1.0 / 6.0,
            _ => 1.0 / N as f64,
        };
        Deformation { f, gradients: [a, b, c], volume: size * share }
    }
}

impl<L: SolidLaw, F> Cells<L, F> {
    pub fn new<const N: usize>(law: L, bulk_modulus: f64, active: Option<Twitch>) -> Self
    where
        F: Form<N>,
    {
        let ramp = Ramp::default();
        Self { shape: F::NAME.into(), bulk_modulus, damping_time: 0.0, ramp, law, active, form: PhantomData }
    }

    /// A cell at `corners`, whose fiber, sheet and normal are `frame`, each over its stretch as built. None if it is
    /// flat or folded.
    pub fn cell<const N: usize>(&self, corners: [Vec3; N], frame: [Vec3; 3]) -> Option<Cell<F::Edges>>
    where
        F: Form<N>,
    {
        let mut cell = Cell::<F::Edges> { stiffness: 1.0, ..Cell::default() };
        let edges = corners[1..].iter().map(|corner| *corner - corners[0]).chain([Vec3::Z]);
        let first_three = [&mut cell.first_edge, &mut cell.second_edge, &mut cell.third_edge];
        for (kept, edge) in first_three.into_iter().chain(cell.further_edges.as_mut()).zip(edges) {
            *kept = Vec3::from_array(frame.map(|axis| axis.dot(edge)));
        }
        let nodes = corners.map(|corner| Node::new(corner, Vec3::ZERO, &()));
        let mut loaded = Loaded::blank(0.0);
        self.load(&Alone::new(&cell, nodes), 0.0, &mut loaded);
        let volumes = || (0..gauss_points::<F, N>()).map(|point| loaded.deformation::<F>(point).volume);
        let is_sound = volumes().all(|volume| volume > 0.0) || volumes().all(|volume| volume < 0.0);
        is_sound.then_some(cell)
    }

    /// Fills in a blank batch, which is too large to be returned without a copy.
    #[inline(always)]
    fn load<B: Batch<Cell<F::Edges>, (), N>, const N: usize>(
        &self,
        batch: &B,
        time: f64,
        into: &mut Loaded<B::Real, N>,
    ) where
        F: Form<N>,
    {
        let first = batch.position(0);
        for index in 0..N - 1 {
            into.rest[index] = batch.vector(|cell| cell.edge(index));
            into.now[index] = batch.position(index + 1) - first;
        }
        let stiffness = batch.number(|cell| cell.stiffness) * self.ramp.factor();
        if F::DIMENSION == 2 {
            into.rest[N - 1] = batch.vector(|cell| cell.edge(N - 1));
            into.now[N - 1].0[2] = stiffness.constant(1.0);
        }
        let tension = match &self.active {
            Some(twitch) => batch.number(|cell| cell.tension * twitch.level(time, cell.delay)),
            None => stiffness.constant(0.0),
        };
        into.strength = Strength { stiffness, tension };
    }

    #[inline(always)]
    fn response(&self) -> Response<'_, L> {
        Response { law: &self.law, bulk_modulus: self.bulk_modulus, active: self.active.as_ref() }
    }
}

impl<L: SolidLaw, F: Form<N>, const N: usize> Grid<N> for Cells<L, F> {
    const NAME: &'static str = L::NAME;
    const IS_BATCHED: bool = true;
    const CELL_DIMENSION: usize = F::DIMENSION;
    const MEASURES: &'static [&'static str] = &MEASURES;
    type Point = ();
    type Element = Cell<F::Edges>;

    /// A flat cell has NaN for its stiffness, and is then refused.
    fn element(&self, nodes: [Node<()>; N]) -> Self::Element {
        let flat = || Cell { stiffness: f64::NAN, ..Cell::default() };
        self.cell(nodes.map(|node| node.position), Vec3::AXES).unwrap_or_else(flat)
    }

    #[inline(never)]
    fn force(&self, cell: &Self::Element, nodes: [Node<()>; N], time: f64) -> [Vec3; N] {
        Alone::new(cell, nodes).force(self, time)
    }

    #[inline(always)]
    fn batch_force<B: Batch<Self::Element, (), N>>(&self, batch: &B, time: f64) -> [Triple<B::Real>; N] {
        let zero = batch.number(|_| 0.0);
        let mut loaded = Loaded::blank(zero);
        self.load(&batch.ahead(self.damping_time), time, &mut loaded);
        let mut sums = [Triple([zero; 3]); N];
        #[expect(
            clippy::needless_range_loop,
            reason = "a simplex has one point, and no use for the table of slopes"
        )]
        for point in 0..gauss_points::<F, N>() {
            let Deformation { f, gradients, volume } = loaded.deformation::<F>(point);
            let strength = loaded.strength;
            let p = self.response().piola(&f, &strength);
            for axis in 0..F::DIMENSION {
                let pull = Triple::combine(p, (gradients[axis] * -volume.abs()).0);
                if gauss_points::<F, N>() == 1 {
                    sums[axis + 1] = pull;
                    continue;
                }
                for (sum, slopes) in sums.iter_mut().zip(&GAUSS_SLOPES[F::DIMENSION - 2][point]).skip(1) {
                    *sum = *sum + pull.times(slopes[axis]);
                }
            }
        }
        for corner in 1..N {
            sums[0] = sums[0] - sums[corner];
        }
        if F::DIMENSION == 2 {
            for sum in &mut sums {
                sum.0[2] = zero;
            }
        }
        sums
    }

    fn measure(&self, cell: &Self::Element, nodes: [Node<()>; N], time: f64, into: &mut [f64]) {
        let mut loaded = Loaded::blank(0.0);
        self.load(&Alone::new(cell, nodes), time, &mut loaded);
        let mut sums = [0.0; MEASURES.len()];
        let mut whole = 0.0;
        for point in 0..gauss_points::<F, N>() {
            let Deformation { f, volume, .. } = loaded.deformation::<F>(point);
            let own = self.response().measures(f, loaded.strength);
            sums.iter_mut().zip(own).for_each(|(sum, value)| *sum += volume * value);
            whole += volume;
        }
        into.copy_from_slice(&sums.map(|sum| sum / whole));
    }

    fn is_inverted(&self, cell: &Self::Element, nodes: [Node<()>; N]) -> bool {
        let corners = nodes.map(|node| node.position);
        let now = std::array::from_fn(|k| {
            Triple(corners.get(k + 1).map_or(Vec3::Z, |&x| x - corners[0]).to_array())
        });
        let rest = std::array::from_fn(|k| Triple(cell.edge(k).to_array()));
        let size =
            |edges: &[Triple<f64>; N], point: usize| Triple::cofactor(tangents::<F, f64, N>(edges, point)).1;
        (0..gauss_points::<F, N>()).any(|point| size(&now, point) * size(&rest, point) <= 0.0)
    }

    fn diagnose(&self, cell: &Self::Element, _nodes: [Node<()>; N], time: f64) -> Result<()> {
        self.active.iter().try_for_each(|twitch| twitch.diagnose(time - cell.delay))
    }

    fn uses_velocity(&self) -> bool {
        self.damping_time > 0.0
    }

    fn check(&self) -> Result<()> {
        require(
            self.shape == F::NAME,
            "shape",
            "must be triangle, quadrilateral, tetrahedron or hexahedron",
        )?;
        require_not_negative(self.bulk_modulus, "bulk_modulus")?;
        require_not_negative(self.damping_time, "damping_time")?;
        require_not_negative(self.ramp.duration, "ramp")?;
        self.law.check().map_err(|error| error.for_key("law"))?;
        self.active.iter().try_for_each(Twitch::check).map_err(|error| error.for_key("active"))
    }

    fn prepare(&mut self, time: f64) {
        self.ramp.prepare(time);
        self.active.iter_mut().for_each(|twitch| twitch.prepare(time));
    }
}
