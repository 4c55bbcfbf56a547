//! The Poisson solve's middle sweep: for every mode of the other axes, solves (λ + 2 − S − S⁻¹)ψ = g along the last.
//!
//! On an endless line that is a convolution with w·a^|i|: one recursion up, Fᵢ = gᵢ + a·Fᵢ₋₁, and one down,
//! Bᵢ = gᵢ + a·Bᵢ₊₁, giving w·(Fᵢ + a·Bᵢ₊₁). A face is a mirror: what leaves through it comes back, negated if the
//! pressure is given there. Ranks pass on only the values F₋₁ and Bₙ that come into their own layers.

use super::flat::solve_flat;
use super::planes::{Shape, Transforms};
use super::transform::{Lanes, Openings};
use crate::fluid::Window;
use crate::pgas::{Block, Buffer, Disjoint, PerThread, Phase, Team, map_in_parallel, share};
use crate::vector::{SimdBase, SimdFloat, add_scaled, dot, load, prefetch_run, splat, vectorised};

/// The vectors of modes that are solved together, so that their chains of dependent steps overlap.
const GROUP: usize = 4;
type Group = [Lanes; GROUP];

/// The constants of one vector of modes. All are zero for padding, and where λ is.
#[derive(Clone, Copy, Default)]
struct Decay {
    a: Lanes,
    w: Lanes,
    /// a to the power of the fewest layers that a rank has.
    across: Lanes,
}

/// What one vector of modes passes up and down, or what comes into it.
type Ends = [Lanes; 2];

/// A window, transformed along every axis but the last.
struct Product {
    /// For each group of this rank's modes along x.
    x: Vec<Group>,
    y: Vec<f64>,
    /// The weights on this rank's layers.
    layers: Vec<(usize, f64)>,
}

/// A sum of windows.
pub(super) struct Footprint(Vec<Product>);

/// What a sweep does with each line.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// Finds what it passes on to other ranks.
    Sum,
    /// Solves it, and weighs the solution by each footprint.
    Tap,
    /// Replaces it with its solution.
    Solve,
}

/// g: a spectrum, if there is one, and so much of each footprint.
#[derive(Clone, Copy)]
struct RightSide<'a> {
    spectrum: Option<Disjoint<'a>>,
    amounts: &'a [f64],
}

pub(super) struct Lines {
    block: Block,
    shape: Shape,
    openings: Openings,
    /// The layers of each rank along the last axis.
    layers: Vec<usize>,
    /// By mode along y, then by vector along x, with each row padded to whole groups.
    decays: Vec<Decay>,
    ends: Vec<Ends>,
    gathered: Vec<Ends>,
    /// Whether λ is zero for the first mode of all, whose recursions would not decay.
    has_flat_mode: bool,
    pub footprints: Vec<Footprint>,
    scratch: PerThread<[Buffer; 2]>,
}

vectorised! {
    /// Finds what the layers pass up and down, if nothing comes in.
    fn sum(simd, decays: &[Decay], g: &[Group], ends: &mut [Ends]) {
        let mut a = [splat(simd, 0.0); GROUP];
        let mut up = a;
        let mut down = a;
        for v in 0..GROUP {
            a[v] = load(simd, &decays[v].a);
        }
        for (rising, falling) in g.iter().zip(g.iter().rev()) {
            for v in 0..GROUP {
                up[v] = a[v].mul_add(up[v], load(simd, &rising[v]));
                down[v] = a[v].mul_add(down[v], load(simd, &falling[v]));
            }
        }
        for v in 0..GROUP {
            ends[v] = [up[v].to_array(), down[v].to_array()];
        }
    }

    /// Turns g into ψ, given what comes in.
    fn convolve(simd, decays: &[Decay], ends: &[Ends], g: &mut [Group], spare: &mut [Group]) {
        let mut a = [splat(simd, 0.0); GROUP];
        let mut w = a;
        let mut up = a;
        let mut down = a;
        for v in 0..GROUP {
            a[v] = load(simd, &decays[v].a);
            w[v] = load(simd, &decays[v].w);
            up[v] = load(simd, &ends[v][0]);
            down[v] = load(simd, &ends[v][1]);
        }
        for (g, above) in g.iter().zip(spare.iter_mut()).rev() {
            for v in 0..GROUP {
                down[v].store_array(&mut above[v]);
                down[v] = a[v].mul_add(down[v], load(simd, &g[v]));
            }
        }
        for (g, above) in g.iter_mut().zip(spare.iter()) {
            for v in 0..GROUP {
                up[v] = a[v].mul_add(up[v], load(simd, &g[v]));
                (w[v] * a[v].mul_add(load(simd, &above[v]), up[v])).store_array(&mut g[v]);
            }
        }
    }

    /// Copies `count` vectors of each layer from the spectrum, and asks for the next group's.
    fn fetch(_simd, spectrum: Disjoint, first: usize, step: usize, count: usize, g: &mut [Group]) {
        for (layer, g) in g.iter_mut().enumerate() {
            prefetch_run(spectrum.as_ptr(), first + layer * step + 8 * count, 8 * GROUP);
            // SAFETY: each group of modes is one task's.
            let from = unsafe { spectrum.part(first + layer * step, 8 * count) }.as_chunks().0;
            for (v, g) in g.iter_mut().enumerate() {
                *g = if v < count { from[v] } else { [0.0; 8] };
            }
        }
    }

    fn put_back(_simd, spectrum: Disjoint, first: usize, step: usize, count: usize, psi: &[Group]) {
        for (layer, psi) in psi.iter().enumerate() {
            // SAFETY: each group of modes is one task's.
            let to = unsafe { spectrum.part(first + layer * step, 8 * count) }.as_chunks_mut().0;
            for (v, psi) in psi.iter().enumerate() {
                if v < count {
                    to[v] = *psi;
                }
            }
        }
    }
}

impl Lines {
    pub fn new(threads: usize, block: Block, transforms: &Transforms, openings: Openings) -> Self {
        let layout = block.layout;
        let last = layout.last_axis();
        let shape = transforms.shape.clone();
        let layers: Vec<usize> =
            (0..layout.ranks[last]).map(|place| layout.span(last, place).len()).collect();
        let along_x = &transforms.axes[0].eigenvalues;
        let along_y = transforms.axes.get(1).map_or(&[0.0][..], |transform| &transform.eigenvalues);
        let vectors = shape.vectors().next_multiple_of(GROUP);
        let mut decays = vec![Decay::default(); shape.rows * vectors];
        for (row, lambda_y) in decays.chunks_mut(vectors).zip(along_y) {
            for (k, lambda_x) in along_x[shape.modes.clone()].iter().enumerate() {
                let lambda = lambda_x + lambda_y;
                if lambda > 0.0 {
                    let root = (lambda * (lambda + 4.0)).sqrt();
                    let a = 2.0 / (lambda + 2.0 + root);
                    let across = a.powi(layers[0] as i32);
                    row[k / 8].a[k % 8] = a;
                    row[k / 8].w[k % 8] = 1.0 / root;
                    // What is too small to matter is dropped before it becomes subnormal, and slow.
                    row[k / 8].across[k % 8] = if across > 1e-40 { across } else { 0.0 };
                }
            }
        }
        Self {
            block,
            shape,
            openings,
            layers,
            ends: vec![Ends::default(); decays.len()],
            decays,
            gathered: Vec::new(),
            has_flat_mode: along_x[0] + along_y[0] == 0.0,
            footprints: Vec::new(),
            scratch: PerThread::new(threads, || [(); 2].map(|()| Buffer::new(8 * GROUP * block.count[last]))),
        }
    }

    fn groups_in_row(&self) -> usize {
        self.shape.vectors().div_ceil(GROUP)
    }

    pub fn footprint(&self, windows: &[Window], transforms: &Transforms) -> Footprint {
        let last = self.block.layout.last_axis();
        let product = |window: &Window| {
            let local = |&(cell, weight): &(usize, f64)| Some((self.block.local(last, cell)?, weight));
            let mut x = vec![Group::default(); self.groups_in_row()];
            let own = &transforms.of_weights(0, &window.0[0])[self.shape.modes.clone()];
            x.as_flattened_mut().as_flattened_mut()[..own.len()].copy_from_slice(own);
            let y = transforms.of_weights(1, &window.0[1]);
            Product { x, y, layers: window.0[last].iter().filter_map(local).collect() }
        };
        Footprint(windows.iter().map(product).collect())
    }

    /// Turns the transform of g into that of ψ, where g has `amounts` of the footprints added.
    pub fn solve(&mut self, team: &Team, spectrum: &mut [f64], amounts: &[f64]) {
        self.run(team, RightSide { spectrum: Some(Disjoint::new(spectrum)), amounts }, Goal::Solve);
    }

    /// This rank's part of the sum of ψ × each footprint, for the same g. The spectrum is left as it is.
    pub fn tap(&mut self, team: &Team, spectrum: Option<&mut [f64]>, amounts: &[f64]) -> Vec<f64> {
        self.run(team, RightSide { spectrum: spectrum.map(Disjoint::new), amounts }, Goal::Tap)
    }

    fn run(&mut self, team: &Team, g: RightSide, goal: Goal) -> Vec<f64> {
        let flat = self.solve_flat_mode(team, g);
        if self.layers.len() > 1 {
            self.sweep(team, g, Goal::Sum, &[]);
            self.share(team);
        }
        self.sweep(team, g, goal, &flat)
    }

    /// ψ on this rank's layers in the mode whose λ is zero, if it has one. The line is gathered, and solved whole.
    fn solve_flat_mode(&self, team: &Team, g: RightSide) -> Vec<f64> {
        if !self.has_flat_mode {
            return Vec::new();
        }
        let last = self.block.layout.last_axis();
        let own = self.block.start[last]..self.block.start[last] + self.block.count[last];
        let is_holder = self.shape.modes.start == 0;
        let mut line = vec![0.0; self.block.layout.cells[last]];
        if is_holder {
            if let Some(spectrum) = g.spectrum {
                for (layer, value) in line[own.clone()].iter_mut().enumerate() {
                    // SAFETY: no other thread is running.
                    *value = unsafe { spectrum.part(layer * self.shape.layer, 1) }[0];
                }
            }
            for (footprint, amount) in self.footprints.iter().zip(g.amounts) {
                for Product { x, y, layers } in &footprint.0 {
                    for &(layer, weight) in layers {
                        line[own.start + layer] += amount * weight * y[0] * x[0][0][0];
                    }
                }
            }
        }
        if self.layers.len() > 1 {
            team.sum(&mut line);
        }
        solve_flat(&mut line, self.openings);
        if is_holder { line[own].to_vec() } else { Vec::new() }
    }

    fn sweep(&mut self, team: &Team, g: RightSide, goal: Goal, flat: &[f64]) -> Vec<f64> {
        let mut ends = std::mem::take(&mut self.ends);
        let shared = Disjoint::new(&mut ends);
        let cost = 8 * GROUP * self.layers[0];
        let by_group = map_in_parallel(self.decays.len() / GROUP, cost, &|group| {
            // SAFETY: each group is one task's.
            let ends = unsafe { shared.part(group * GROUP, GROUP) };
            self.sweep_group(group, g, goal, if group == 0 { flat } else { &[] }, ends)
        });
        self.ends = ends;
        team.clock().lap(Phase::Solve);
        (0..by_group[0].len()).map(|index| by_group.iter().map(|taps| taps[index]).sum()).collect()
    }

    fn sweep_group(
        &self,
        group: usize,
        g: RightSide,
        goal: Goal,
        flat: &[f64],
        ends: &mut [Ends],
    ) -> Vec<f64> {
        let ky = group / self.groups_in_row();
        let along_x = group % self.groups_in_row();
        let first = ky * self.shape.pitch + 8 * GROUP * along_x;
        let count = GROUP.min(self.shape.vectors() - GROUP * along_x);
        let decays = &self.decays[group * GROUP..][..GROUP];
        let scratch = &mut *self.scratch.get();
        let [line, spare]: [&mut [Group]; 2] =
            scratch.each_mut().map(|buffer| bytemuck::cast_slice_mut(buffer));

        match g.spectrum {
            Some(spectrum) => fetch(spectrum, first, self.shape.layer, count, line),
            None => line.fill(Group::default()),
        }
        for (footprint, &amount) in
            self.footprints.iter().zip(g.amounts).filter(|(_, amount)| **amount != 0.0)
        {
            for Product { x, y, layers } in &footprint.0 {
                for &(layer, weight) in layers {
                    add_scaled(
                        line[layer].as_flattened_mut(),
                        amount * weight * y[ky],
                        x[along_x].as_flattened(),
                    );
                }
            }
        }

        if goal == Goal::Sum {
            sum(decays, line, ends);
            return Vec::new();
        }
        if self.layers.len() == 1 {
            sum(decays, line, ends);
            (0..GROUP).for_each(|v| self.close(&decays[v], &mut ends[v..], 0));
        }
        convolve(decays, ends, line, spare);
        for (psi, value) in line.iter_mut().zip(flat) {
            psi[0][0] = *value;
        }

        if let (Goal::Solve, Some(spectrum)) = (goal, g.spectrum) {
            put_back(spectrum, first, self.shape.layer, count, line);
            return Vec::new();
        }
        let weigh = |Product { x, y, layers }: &Product| {
            let on_layer = |&(layer, weight): &(usize, f64)| {
                weight * dot(line[layer].as_flattened(), x[along_x].as_flattened())
            };
            y[ky] * layers.iter().map(on_layer).sum::<f64>()
        };
        self.footprints.iter().map(|footprint| footprint.0.iter().map(weigh).sum()).collect()
    }

    /// Turns what each rank along the line passes on into what comes into it. Their `ends` are `step` apart.
    fn close(&self, decay: &Decay, ends: &mut [Ends], step: usize) {
        let members = self.layers.len();
        for (lane, (across, a)) in decay.across.into_iter().zip(decay.a).enumerate() {
            // The first rank has the fewest layers, and none has more than one more.
            let across = |member: usize| across * if self.layers[member] > self.layers[0] { a } else { 1.0 };
            let mut up = 0.0;
            let mut down = 0.0;
            let mut whole = 1.0;
            for (rising, falling) in (0..members).zip((0..members).rev()) {
                up = across(rising) * up + ends[rising * step][0][lane];
                down = across(falling) * down + ends[falling * step][1][lane];
                whole *= across(rising);
            }
            [up, down] = match self.openings {
                None => [up, down].map(|passed| passed / (1.0 - whole)),
                Some(open) => {
                    let [low, high] = open.map(|is_open| if is_open { -1.0 } else { 1.0 });
                    let echoes = 1.0 / (1.0 - low * high * whole * whole);
                    [low * (down + whole * high * up) * echoes, high * (up + whole * low * down) * echoes]
                }
            };
            for (rising, falling) in (0..members).zip((0..members).rev()) {
                up = across(rising) * up + std::mem::replace(&mut ends[rising * step][0][lane], up);
                down = across(falling) * down + std::mem::replace(&mut ends[falling * step][1][lane], down);
            }
        }
    }

    /// Closes every line among the ranks that share it. Each rank does so for an even share of the modes.
    fn share(&mut self, team: &Team) {
        let Block { layout, rank, .. } = self.block;
        let line = layout.line(rank, layout.last_axis());
        let shares: Vec<_> =
            (0..line.len()).map(|member| share(self.decays.len(), line.len(), member)).collect();
        let own = shares[layout.place_of(rank)[layout.last_axis()]].clone();
        let numbers = size_of::<Ends>() / size_of::<f64>();
        let sent: Vec<usize> = shares.iter().map(|share| numbers * share.len()).collect();
        let received = vec![numbers * own.len(); line.len()];
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.resize(own.len() * line.len(), Ends::default());

        let flat = bytemuck::cast_slice_mut;
        team.all_to_all(&line, (flat(&mut self.ends), &sent), (flat(&mut gathered), &received));
        for (index, decay) in self.decays[own.clone()].iter().enumerate() {
            self.close(decay, &mut gathered[index..], own.len());
        }
        team.all_to_all(&line, (flat(&mut gathered), &received), (flat(&mut self.ends), &sent));
        self.gathered = gathered;
        team.clock().lap(Phase::Transpose);
    }
}
