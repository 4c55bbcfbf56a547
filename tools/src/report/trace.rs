//! A curve of any length, kept in bounded room without losing its peaks.

use serde_json::{Value, json};

/// A time and a value.
type Sample = [f64; 2];

/// Samples go into buckets, each of which keeps its lowest and highest. When there are too many, pairs merge.
pub struct Trace {
    buckets: Vec<[Sample; 2]>,
    most_buckets: usize,
    per_bucket: usize,
    count: usize,
    /// The first and the last sample, which are always kept.
    ends: Option<[Sample; 2]>,
}

fn merged([low, high]: [Sample; 2], [other_low, other_high]: [Sample; 2]) -> [Sample; 2] {
    [
        if other_low[1] < low[1] { other_low } else { low },
        if other_high[1] > high[1] { other_high } else { high },
    ]
}

impl Trace {
    /// It will keep about `most` samples.
    pub fn new(most: usize) -> Self {
        Self { buckets: Vec::new(), most_buckets: 2 * (most / 4).max(1), per_bucket: 1, count: 0, ends: None }
    }

    pub fn add(&mut self, time: f64, value: f64) {
        if !value.is_finite() {
            return;
        }
        let sample = [time, value];
        if self.count == self.most_buckets * self.per_bucket {
            self.buckets = self.buckets.chunks(2).map(|pair| merged(pair[0], pair[1])).collect();
            self.per_bucket *= 2;
        }
        match self.buckets.get_mut(self.count / self.per_bucket) {
            Some(bucket) => *bucket = merged(*bucket, [sample; 2]),
            None => self.buckets.push([sample; 2]),
        }
        self.count += 1;
        let first = self.ends.map_or(sample, |[first, _]| first);
        self.ends = Some([first, sample]);
    }

    /// The samples kept, in order, with their values times `scale`.
    pub fn describe(&self, scale: f64) -> Value {
        let mut samples: Vec<Sample> = self.buckets.iter().chain(&self.ends).flatten().copied().collect();
        samples.sort_by(|a, b| a[0].total_cmp(&b[0]));
        samples.dedup();
        let (times, values): (Vec<f64>, Vec<f64>) =
            samples.into_iter().map(|[time, value]| (time, value * scale)).unzip();
        json!({ "times": times, "values": values })
    }
}
