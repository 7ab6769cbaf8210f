//! A model that is ready to be traced, from as many angles as are wanted.

use std::io::{self, Write};
use std::sync::Arc;

use image::{DynamicImage, RgbImage, RgbaImage};
use polyvm_runtime::{Rgba, Scene};
use rayon::ThreadPool;

use super::bvh::Bvh;
use super::camera::{Camera, WorldCamera};
use super::film::{Film, TracedRows};
use super::framing::Framing;
use super::items::{self, Items};
use super::lighting::Lighting;
use super::materials::Materials;
use super::sampling::Sampler;
use super::whitted::Recursion;
use crate::request::Request;

/// The rows of a band, for each thread. With fewer, threads would wait longer for the last row of
/// each band; with more, the band would leave the cache before it is denoised.
const BAND_ROWS_PER_THREAD: usize = 32;

/// The backgrounds of models whose script sets none. Phong shading has Structure Synth's.
const SLATE: u32 = 0x2b303b;
const PAPER: u32 = 0xeef0f3;
const BLACK: u32 = 0x000000;

/// A model with its hierarchy, and the camera at the start of a turntable.
pub struct Stage<'a> {
    scene: &'a Scene,
    request: &'a Request,
    size: [u32; 2],
    camera: Camera,
    materials: Arc<Materials>,
    groups: Vec<Items<'a>>,
    bvh: Bvh,
    pool: ThreadPool,
}

impl<'a> Stage<'a> {
    /// Whether the camera is left for a [`Framing`] to choose, since the script has none to use.
    pub fn needs_framing(scene: &Scene, request: &Request) -> bool {
        WorldCamera::scripted(scene, request).is_none()
    }

    /// Builds the hierarchy. A scene that needs a framing and is given none is framed by itself.
    pub fn new(
        scene: &'a Scene,
        request: &'a Request,
        framing: Option<&Framing>,
    ) -> io::Result<Self> {
        let size = request.picture_size(scene);
        let (size, camera) = match (WorldCamera::scripted(scene, request), framing) {
            (Some(scripted), _) => (size, scripted),
            (None, Some(framing)) => (framing.size, framing.camera()),
            (None, None) => (size, Framing::new(scene, request, false)?.camera()),
        };
        let camera = Camera::new(scene, size, &camera, request.is_orthographic);

        let job_control = &request.job_control;
        let pool = super::thread_pool(job_control)?;
        let materials = Arc::new(Materials::new(scene)?);
        let groups = items::items_of(scene, &materials, &camera, job_control)?;
        let bvh = pool.install(|| Bvh::new(&groups, job_control))?;
        Ok(Self {
            scene,
            request,
            size,
            camera,
            materials,
            groups,
            bvh,
            pool,
        })
    }

    pub(super) fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The picture after the camera has gone `turn` of the way round the model, from 0 to 1.
    pub fn picture(&self, turn: f64) -> io::Result<DynamicImage> {
        let [width, height] = self.size;
        let mut pixels = Vec::new();
        self.trace(turn, &mut pixels)?;
        let picture = if self.request.is_transparent {
            RgbaImage::from_raw(width, height, pixels).map(DynamicImage::from)
        } else {
            RgbImage::from_raw(width, height, pixels).map(DynamicImage::from)
        };
        Ok(picture.expect("every row has been traced"))
    }

    /// Writes the bytes of [`Self::picture`] to `out`, row by row.
    pub(super) fn trace(&self, turn: f64, out: &mut dyn Write) -> io::Result<()> {
        let job_control = &self.request.job_control;
        let settings = self.scene.raytracer();
        let camera = self.camera.turned(turn as f32);
        let lighting = Lighting::new(
            camera,
            background(self.scene),
            settings,
            self.request.is_transparent,
        );
        let is_noisy =
            self.materials.has_mirrors() || self.camera.has_lens() || settings.uses_phong_shading();
        let mut film = Film {
            size: self.size.map(|side| side as usize),
            lighting: &lighting,
            recursion: Recursion::new(&lighting, &self.materials, settings.max_depth),
            bvh: &self.bvh,
            groups: &self.groups,
            sampler: Sampler::new(self.request.picture_quality(self.scene), is_noisy),
            job_control,
            rows: TracedRows::default(),
        };
        let [_, height] = film.size;
        job_control.progress.begin("rows", Some(height as u64));

        // This thread compresses each band while the pool traces the next.
        let band_rows = BAND_ROWS_PER_THREAD * self.pool.current_num_threads();
        let mut finished = Vec::new();
        for top in (0..height).step_by(band_rows) {
            let mut next = Ok(Vec::new());
            self.pool.in_place_scope(|scope| {
                scope.spawn(|_| next = film.band(top..height.min(top + band_rows)));
                out.write_all(&finished)
            })?;
            finished = next?;
        }
        out.write_all(&finished)
    }
}

fn background(scene: &Scene) -> Rgba {
    let default = if scene.raytracer().uses_phong_shading() {
        BLACK
    } else if scene.prefers_dark_background() {
        SLATE
    } else {
        PAPER
    };
    scene.background().unwrap_or(Rgba::from_hex(default))
}
