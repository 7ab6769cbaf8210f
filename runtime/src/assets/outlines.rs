//! Flattens paths of lines and Bézier curves into closed outlines, for drawings and fonts alike.

use glam::DVec2;

use crate::text::grouped;

/// The most corners in one drawing or one text. Filling so many takes some seconds.
const MAX_CORNERS: usize = 5_000_000;

/// The most straight pieces that one curve becomes, however it lies.
pub(crate) const MAX_CURVE_STEPS: u32 = 256;

/// How finely a curve is cut into straight pieces.
#[derive(Clone, Copy)]
pub(crate) enum Flatness {
    /// So that no piece strays further from the curve than this.
    Within(f64),
    /// Into this many pieces.
    Steps(u32),
}

/// Gathers the outlines of one path. Each is closed, whether or not the path says so.
pub(super) struct Flattener {
    flatness: Flatness,
    outlines: Vec<Vec<DVec2>>,
    /// This counts on past the limit, although no more corners are kept.
    corner_count: usize,
}

impl Flattener {
    pub fn new(flatness: Flatness) -> Self {
        Self {
            flatness,
            outlines: Vec::new(),
            corner_count: 0,
        }
    }

    pub fn move_to(&mut self, point: DVec2) {
        self.outlines.push(Vec::new());
        self.line_to(point);
    }

    pub fn line_to(&mut self, point: DVec2) {
        self.corner_count += 1;
        if self.corner_count <= MAX_CORNERS
            && let Some(outline) = self.outlines.last_mut()
        {
            outline.push(point);
        }
    }

    pub fn quadratic_to(&mut self, control: DVec2, end: DVec2) {
        if let Some(start) = self.position() {
            // Every quadratic curve is a cubic one with these control points.
            let [first, second] = [start, end].map(|point| point.lerp(control, 2.0 / 3.0));
            self.cubic_to(first, second, end);
        }
    }

    pub fn cubic_to(&mut self, first: DVec2, second: DVec2, end: DVec2) {
        let Some(start) = self.position() else {
            return;
        };
        let steps = match self.flatness {
            Flatness::Steps(steps) => steps,
            Flatness::Within(tolerance) => {
                // Wang's formula bounds the error by the second differences of the control points.
                let bends = [start - 2.0 * first + second, first - 2.0 * second + end];
                let bend = bends[0].length().max(bends[1].length());
                (0.75 * bend / tolerance).sqrt().ceil() as u32
            }
        };
        let steps = steps.min(MAX_CURVE_STEPS);
        for step in 1..steps {
            let t = f64::from(step) / f64::from(steps);
            let u = 1.0 - t;
            self.line_to(
                u * u * (u * start + 3.0 * t * first) + t * t * (3.0 * u * second + t * end),
            );
        }
        self.line_to(end);
    }

    fn position(&self) -> Option<DVec2> {
        self.outlines.last()?.last().copied()
    }

    /// The outlines that can enclose something. Their corners are added to `corner_count`, which
    /// must stay within the limit.
    pub fn finish(mut self, corner_count: &mut usize) -> Result<Vec<Vec<DVec2>>, String> {
        *corner_count += self.corner_count;
        if *corner_count > MAX_CORNERS {
            let limit = grouped(MAX_CORNERS as u64);
            return Err(format!("it has more than the limit of {limit} corners"));
        }
        self.outlines.retain(|outline| outline.len() >= 3);
        Ok(self.outlines)
    }
}
