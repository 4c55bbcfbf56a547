//! Whole-program tests, in one binary so that it is linked once. Those marked `ignore` are `make stress`.

mod harness;

mod accuracy;
mod adaptive;
mod auto_step;
mod bad_input;
mod clusters;
mod cochlea;
mod driven;
mod faces;
mod failures;
mod fluids;
mod heart;
mod import;
mod instruments;
mod kills;
mod leapfrog;
mod manual;
mod meshes;
mod native;
mod output;
mod partitions;
mod ranks;
mod released;
mod report;
mod restart;
mod scalars;
mod scale;
mod solids;
mod steering;
mod threads;
mod time_step;
mod trust;
mod vessel;
mod zones;
