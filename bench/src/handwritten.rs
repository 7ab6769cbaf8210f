//! The sponge and the coral as a Rust programmer would write them, to measure the JIT against.
//!
//! They do the same work as the scripts. Each makes every instance in full, with SIMD matrices,
//! and passes it through a reused chunk into a count and a bounding box.

use glam::{Affine3A, Vec3, Vec3A, Vec4};
use rand_mt::Mt;

/// How many instances are gathered before they are measured. A chunk fits in the first-level cache.
const CHUNK_LEN: usize = 160;

/// The state of an EisenScript rule, and so also one instance.
#[derive(Clone, Copy)]
struct Item {
    transform: Affine3A,
    /// Hue in degrees, saturation, value and alpha.
    color: Vec4,
}

const START: Item = Item {
    transform: Affine3A::IDENTITY,
    color: Vec4::new(0.0, 1.0, 1.0, 1.0),
};

/// The number of instances and the corners of their bounding box.
pub struct Summary {
    pub instances: u64,
    pub low: Vec3A,
    pub high: Vec3A,
    chunk: Vec<Item>,
}

impl Summary {
    fn new() -> Self {
        Self {
            instances: 0,
            low: Vec3A::INFINITY,
            high: Vec3A::NEG_INFINITY,
            chunk: Vec::with_capacity(CHUNK_LEN),
        }
    }

    #[inline]
    fn draw(&mut self, item: Item) {
        self.chunk.push(item);
        if self.chunk.len() == CHUNK_LEN {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.instances += self.chunk.len() as u64;
        // `black_box` keeps the compiler from skipping the colours, which nothing reads.
        for item in std::hint::black_box(&self.chunk) {
            let translation = item.transform.translation;
            let x = item.transform.matrix3.x_axis;
            let y = item.transform.matrix3.y_axis;
            let z = item.transform.matrix3.z_axis;
            self.low = self
                .low
                .min(translation + x.min(Vec3A::ZERO) + y.min(Vec3A::ZERO) + z.min(Vec3A::ZERO));
            self.high = self
                .high
                .max(translation + x.max(Vec3A::ZERO) + y.max(Vec3A::ZERO) + z.max(Vec3A::ZERO));
        }
        self.chunk.clear();
    }
}

/// EisenScript scales and rotates about the centre of the unit cube.
fn centered(linear: Affine3A) -> Affine3A {
    Affine3A::from_translation(Vec3::splat(0.5))
        * linear
        * Affine3A::from_translation(Vec3::splat(-0.5))
}

fn scale(x: f32, y: f32, z: f32) -> Affine3A {
    centered(Affine3A::from_scale(Vec3::new(x, y, z)))
}

fn turn(axis: Vec3, degrees: f32) -> Affine3A {
    centered(Affine3A::from_axis_angle(axis, degrees.to_radians()))
}

/// `menger.es`, with this many levels.
pub fn sponge(levels: u32) -> Summary {
    fn grow(item: Item, levels: u32, steps: &[Affine3A], summary: &mut Summary) {
        for &step in steps {
            let child = Item {
                transform: item.transform * step,
                ..item
            };
            if levels == 1 {
                summary.draw(child)
            } else {
                grow(child, levels - 1, steps, summary)
            }
        }
    }
    let cells = (0..27)
        .map(|cell| Vec3::from([cell / 9, cell / 3 % 3, cell % 3].map(|at| at as f32 - 1.0)));
    let third = scale(1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0);
    let steps: Vec<_> = cells
        .filter(|at| at.length_squared() > 1.0)
        .map(|at| third * Affine3A::from_translation(at))
        .collect();
    let mut summary = Summary::new();
    grow(START, levels, &steps, &mut summary);
    summary.flush();
    summary
}

/// `stochastic-coral.es`, with seed 1.
pub fn coral(generations: u32) -> Summary {
    // The script's colour pool, as hue, saturation and value.
    const POOL: [[f32; 3]; 5] = [
        [16., 0.686, 1.],
        [38., 1., 1.],
        [50., 1., 1.],
        [302., 0.486, 0.855],
        [-1., 0., 1.],
    ];
    const SKY_BLUE: Vec4 = Vec4::new(197.0, 0.427, 0.922, 1.0);

    let up = |by: f32| Affine3A::from_translation(Vec3::Y * by);
    let shrink = |by: f32| scale(by, by, by);
    let stem = up(0.9) * turn(Vec3::Z, 7.0) * shrink(0.99);
    let stem_box = scale(0.4, 1.0, 0.4);
    let twist = up(0.9) * turn(Vec3::X, 9.0) * turn(Vec3::Y, 20.0) * shrink(0.98);
    let bead = shrink(0.6);
    let left = up(0.6) * turn(Vec3::Z, 28.0) * shrink(0.9);
    let right = up(0.6) * turn(Vec3::Z, -28.0) * turn(Vec3::Y, 90.0) * shrink(0.9);
    let tip = shrink(1.5);

    // Structure Synth has one random stream for the choice of rules, and one for colours.
    let mut geometry = Mt::new(1);
    let mut colors = Mt::new(1);
    let mut draw_color = || loop {
        if let Some(&color) = POOL.get(colors.next_u32() as usize & 7) {
            break Vec3::from(color).extend(1.0);
        }
    };
    let wrapped = |color: Vec4| {
        color
            .with_x(color.x - 360.0 * f32::from(color.x > 360.0) + 360.0 * f32::from(color.x < 0.0))
    };
    let ray = |i: u32| {
        turn(Vec3::Y, 15.0 * (i % 24 + 1) as f32) * turn(Vec3::X, 16.0 * (i / 24 + 1) as f32)
    };
    let mut growing: Vec<_> = (0..240)
        .map(|i| Item {
            transform: ray(i),
            ..START
        })
        .collect();
    let mut next = Vec::new();
    let mut summary = Summary::new();

    geometry.next_u32();
    // The first generation is the start rule, and what the last one calls is never drawn.
    for _ in 2..generations {
        geometry.next_u32();
        for Item { transform, color } in growing.drain(..) {
            let child = |step: Affine3A, color: Vec4| Item {
                transform: transform * step,
                color: wrapped(color),
            };
            // The bounds are the running totals of the weights of the four rules.
            match f64::from(geometry.next_u32()) / f64::from(u32::MAX) * 18.3 {
                ..=10.0 => {
                    next.push(child(stem, color + Vec4::X * 2.0));
                    summary.draw(child(stem_box, color));
                }
                ..=16.0 => {
                    next.push(child(
                        twist,
                        (color.with_y(color.y * 0.98) + SKY_BLUE * 0.05) / 1.05,
                    ));
                    summary.draw(child(bead, color));
                }
                ..=18.0 => {
                    next.extend([
                        child(left, draw_color()),
                        child(right, color.with_z(color.z * 0.95)),
                    ]);
                    summary.draw(Item { transform, color });
                }
                _ => summary.draw(child(tip, draw_color())),
            }
        }
        std::mem::swap(&mut growing, &mut next);
    }
    summary.flush();
    summary
}

#[cfg(test)]
mod tests {
    use polyvm::Session;

    use super::*;
    use crate::workload;

    #[test]
    fn they_build_what_the_scripts_build() {
        for (script, from, to, ours) in [
            ("menger.es", "md 5", "md 3", sponge(3)),
            ("stochastic-coral.es", "76", "30", coral(30)),
        ] {
            let source = std::fs::read_to_string(workload(script))
                .unwrap()
                .replace(from, to);
            let mut session = Session::new("eisenscript", Default::default()).unwrap();
            session.compile(script, &source).unwrap().run().unwrap();
            let summary: serde_json::Value =
                serde_json::from_slice(&session.export_to_vec("summary").unwrap()).unwrap();
            assert_eq!(summary["instances"], ours.instances);
            let [low, high]: [[f32; 3]; 2] =
                serde_json::from_value(summary["bounds"].clone()).unwrap();
            assert!(
                ours.low.abs_diff_eq(low.into(), 1e-3) && ours.high.abs_diff_eq(high.into(), 1e-3)
            );
        }
    }
}
