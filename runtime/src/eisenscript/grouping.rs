//! Records a script's model as [`Groups`], by memoising its rule calls.
//!
//! A deterministic rule that is called in the same state builds the same subtree, apart from its
//! frame and its colour. In the grouped form of the bytecode, each rule therefore begins by asking
//! the `GroupRecorder` whether its state has been seen. If it has, the recorder places a copy of
//! that group and the rule returns at once. If not, the body runs in a frame of the group's own,
//! and what it builds becomes the group.
//!
//! ```text
//! rule tower md 3 { box  { x -1 y 1 } tower  { x 1 y 1 } tower }
//! ```
//!
//! Here the state is the depth counter. Each of its three values runs the body once, so seven boxes
//! are recorded as three groups. Under `minsize` the size of the frame is part of the state too;
//! [`CopyTransforms`] says which properties of the frame are.

use glam::{DAffine3, DMat3, DVec3};
use hashbrown::HashMap;
use polyvm_vm::{Affine, Call, Color, Fault, FuncId, Native, native};
use smallvec::SmallVec;

use super::steps::{blend_map, relative_map};
use crate::geometry::{Group, Groups, Member, MemberKind, TintId, Tints};
use crate::{LanguageState, World};

/// Two frames count as alike if their lengths and angles agree to about this. Frames that differ
/// only by single-precision rounding then nearly always match.
const RESOLUTION: f64 = 1.0 / 65536.0;

/// A frame whose axes span less than this share of a box's volume is too flat to be inverted well.
const MIN_RELATIVE_VOLUME: f64 = 1e-3;

/// A tint is applied at every hit of its shape, so one of more steps than this is slower than the
/// flat model. Only a long run of `blend`s makes one.
const MAX_TINT_STEPS: u32 = 64;

/// A ray cannot be carried into a copy whose volume is less than this share of a cube's as wide.
const MIN_COPY_VOLUME: f64 = 1e-9;

/// A squared size that is within this share of a limit could fall on either side of it, depending
/// on the rounding in each copy's frame.
const SIZE_TIE: f64 = 4e-5;

/// The transforms by which the copies of a group may differ, from the freest to the strictest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum CopyTransforms {
    /// Any: nothing in the script depends on the frame.
    #[default]
    Affine,
    /// Those that keep angles. A sphere stays round in a stretched frame, so a stretched copy of
    /// it would be wrong.
    Similar,
    /// Those that keep lengths, since a size limit or the width of a line depends on them.
    Rigid,
}

/// A second entry to a script's bytecode, which builds the same model as groups.
#[derive(Clone)]
pub struct GroupedForm {
    pub main: FuncId,
    pub placement: CopyTransforms,
    /// The script's own changes of colour, which the bytecode refers to by index.
    pub tints: Tints,
    /// A script that needs more members than this shares too little, and is better kept flat.
    pub max_members: u64,
    /// Whether it draws lines or dots.
    pub has_wires: bool,
}

/// All that decides what a call builds: the rule, its counters and arguments, and the proportions
/// of its frame.
type CallKey = SmallVec<[i32; 12]>;

/// A group whose body is running.
struct OpenGroup {
    group: Group,
    /// `None` if no other call can share it.
    key: Option<CallKey>,
    /// The frame that the body runs in.
    frame: DMat3,
    /// How the call that began the group places it.
    placement: Affine,
    tint: TintId,
    /// How many more generations the script's limits allow beneath this one.
    generations_left: i32,
    /// How many generations of bodies have run in it so far, its own included.
    height: i32,
}

/// A finished group that calls can share.
#[derive(Clone, Copy)]
struct KnownGroup {
    index: u32,
    /// The inverse of the frame that its body ran in.
    inverse_frame: DMat3,
    height: i32,
}

/// The state of the natives that the grouped bytecode calls.
#[derive(Default)]
pub(super) struct GroupRecorder {
    placement: CopyTransforms,
    tints: Tints,
    /// The tint for each change of colour that the bytecode has held in a register, by its bits.
    adjustments: HashMap<[u32; 4], TintId>,
    /// The same for each colour and strength of a blend.
    blends: HashMap<([u32; 4], u64), TintId>,
    finished: Vec<Group>,
    /// A group that ended by itself serves any call that leaves it enough generations. One that the
    /// last generation cut short serves only calls with just as many left, so its key ends in that
    /// number.
    known: HashMap<CallKey, KnownGroup>,
    root: Group,
    open: Vec<OpenGroup>,
    /// The key of the coming call, as far as it has been given.
    next_key: CallKey,
    members_left: u64,
    /// Set when recording ends because groups do not suit the script.
    pub has_given_up: bool,
}

impl LanguageState for GroupRecorder {}

impl GroupRecorder {
    pub fn new(form: &GroupedForm) -> Self {
        Self {
            placement: form.placement,
            tints: form.tints.clone(),
            members_left: form.max_members,
            ..Self::default()
        }
    }

    /// The finished groups, unless they prove unfit to show.
    pub fn finish(mut self) -> Option<Groups> {
        self.finished.push(self.root);
        let groups = Groups {
            all: self.finished,
            tints: self.tints,
        };
        let groups = groups.coarsened();
        let is_fit = |member: &Member| {
            let is_copy = matches!(member.kind, MemberKind::Group(_));
            groups.tints.steps(member.tint) <= MAX_TINT_STEPS
                && !(is_copy && is_flat(member.transform))
        };
        let is_fit = groups
            .all
            .iter()
            .flat_map(|group| &group.members)
            .all(is_fit);
        is_fit.then_some(groups)
    }

    /// Ends the run, so that the flat form can run instead.
    fn give_up(&mut self) -> Result<(), Fault> {
        self.has_given_up = true;
        Err("this model cannot be held as groups".into())
    }

    /// Starts a call. Returns whether its body must run.
    fn enter(
        &mut self,
        transform: Affine,
        tint: TintId,
        generations_left: i32,
    ) -> Result<bool, Fault> {
        let mut key = std::mem::take(&mut self.next_key);
        let called = DAffine3::from(transform);
        let placement = |inverse_frame| Affine::from(called * DAffine3::from_mat3(inverse_frame));
        let mut open = OpenGroup {
            group: Group::default(),
            key: None,
            frame: called.matrix3,
            placement: DAffine3::from_translation(called.translation).into(),
            tint,
            generations_left,
            height: 1,
        };

        // A call that cannot be shared runs in the frame that it was given.
        if let Some(frame) = canonical_frame(called.matrix3, self.placement, &mut key) {
            if let Some(known) = self.find(&mut key, generations_left) {
                self.place(
                    known.index,
                    known.height,
                    placement(known.inverse_frame),
                    tint,
                )?;
                return Ok(false);
            }
            open.key = Some(key);
            open.frame = frame;
            open.placement = placement(frame.inverse());
        }
        self.open.push(open);
        Ok(true)
    }

    fn find(&self, key: &mut CallKey, generations_left: i32) -> Option<KnownGroup> {
        if let Some(whole) = self
            .known
            .get(key)
            .filter(|it| it.height <= generations_left)
        {
            return Some(*whole);
        }
        key.push(generations_left);
        let cut_short = self.known.get(key).copied();
        key.pop();
        cut_short
    }

    /// Ends the call whose body ran last.
    fn leave(&mut self) -> Result<(), Fault> {
        let open = self.open.pop().ok_or(Fault::WrongType)?;
        let index = self.finished.len() as u32;
        self.finished.push(open.group);
        if let Some(mut key) = open.key {
            if open.height > open.generations_left {
                key.push(open.generations_left);
            }
            let known = KnownGroup {
                index,
                inverse_frame: open.frame.inverse(),
                height: open.height,
            };
            self.known.insert(key, known);
        }
        self.place(index, open.height, open.placement, open.tint)
    }

    /// Adds a copy of a finished group to the innermost open one.
    fn place(
        &mut self,
        index: u32,
        height: i32,
        transform: Affine,
        tint: TintId,
    ) -> Result<(), Fault> {
        if let Some(parent) = self.open.last_mut() {
            parent.height = parent.height.max(height + 1);
        }
        self.add(transform, tint, MemberKind::Group(index))
    }

    /// Adds a member to the innermost open group.
    fn add(&mut self, transform: Affine, tint: TintId, kind: MemberKind) -> Result<(), Fault> {
        if self.members_left == 0
            || !transform.is_finite()
            || self.tints.steps(tint) > MAX_TINT_STEPS
        {
            return self.give_up();
        }
        self.members_left -= 1;

        let instances = match kind {
            MemberKind::Primitive(_) => 1,
            MemberKind::Group(group) => self.finished[group as usize].instances,
        };
        if instances > 0 {
            let open = self.open.last_mut();
            let parent = open.map_or(&mut self.root, |open| &mut open.group);
            parent.instances += instances;
            parent.members.push(Member {
                transform,
                tint,
                kind,
            });
        }
        Ok(())
    }

    fn tint(&self, id: i64) -> Result<TintId, Fault> {
        let id = TintId(id as u32);
        if self.tints.contains(id) {
            Ok(id)
        } else {
            Err(Fault::WrongType)
        }
    }
}

/// The frame in which to run the body of a call that has the frame `linear`. Adds to `key` what all
/// calls that can share the result have in common. `None` if the frame is too flat to share.
fn canonical_frame(linear: DMat3, placement: CopyTransforms, key: &mut CallKey) -> Option<DMat3> {
    if placement == CopyTransforms::Affine {
        return Some(DMat3::IDENTITY);
    }
    let (x, x_length) = linear.x_axis.normalize_and_length();
    let (y, y_length) = linear.y_axis.normalize_and_length();
    let (z, z_length) = linear.z_axis.normalize_and_length();
    let mut lengths = DVec3::new(x_length, y_length, z_length);
    let volume = x.cross(y).dot(z).abs();
    if lengths.min_element() == 0.0 || volume.is_nan() || volume < MIN_RELATIVE_VOLUME {
        return None;
    }
    if placement == CopyTransforms::Similar {
        lengths /= x_length;
    }

    let cosines = [x.dot(y), x.dot(z), y.dot(z)];
    let proportions = lengths.to_array().map(f64::ln).into_iter().chain(cosines);
    key.extend(proportions.map(|value| (value / RESOLUTION).round() as i32));

    // The R of a QR decomposition: the same lengths and angles, turned to lie along the axes, where
    // bounding boxes fit it best.
    let [xy, xz, yz] = cosines;
    let sine = x.cross(y).length();
    Some(DMat3::from_cols(
        lengths.x * DVec3::X,
        lengths.y * DVec3::new(xy, sine, 0.0),
        lengths.z * DVec3::new(xz, (yz - xy * xz) / sine, volume / sine),
    ))
}

fn is_flat(transform: Affine) -> bool {
    let linear = DAffine3::from(transform).matrix3;
    let width = (0..3)
        .map(|axis| linear.col(axis).length())
        .fold(0.0, f64::max);
    linear.determinant().abs() <= MIN_COPY_VOLUME * width.powi(3)
}

#[inline]
fn recorder<'a>(call: &'a mut Call<'_>) -> Result<&'a mut GroupRecorder, Fault> {
    Ok(call.host::<World>()?.state())
}

pub static GROUP_KEY: Native = native! {
    "group_key",
    "Adds a number to the state that identifies the coming `enter_group`.",
    |call, value: i64| {
        recorder(call)?.next_key.extend([value as i32, (value >> 32) as i32]);
    }
};

pub static GROUP_ARGUMENT: Native = native! {
    "group_argument",
    "Adds one of the rule's arguments to the state that identifies the coming `enter_group`.",
    |call, value: f64| {
        let bits = value.to_bits();
        recorder(call)?.next_key.extend([bits as i32, (bits >> 32) as i32]);
    }
};

pub static ENTER_GROUP: Native = native! {
    "enter_group",
    "Places a copy of the group for this state, or begins one. Returns whether the body must run.",
    |call, transform: Affine, tint: i64, generation: i64, last_generation: i64| -> bool {
        let recorder = recorder(call)?;
        let generations_left = last_generation.wrapping_sub(generation) as i32;
        recorder.enter(transform, recorder.tint(tint)?, generations_left)?
    }
};

pub static GROUP_FRAME: Native = native! {
    "group_frame",
    "The frame in which the body of the group that has just begun runs.",
    |call| -> Affine {
        let open = recorder(call)?.open.last().ok_or(Fault::WrongType)?;
        DAffine3::from_mat3(open.frame).into()
    }
};

pub static LEAVE_GROUP: Native = native! {
    "leave_group",
    "Ends the innermost group, and places its first copy.",
    |call| {
        recorder(call)?.leave()?;
    }
};

pub static GROUP_SHAPE: Native = native! {
    "group_shape",
    "Adds a primitive to the innermost group.",
    |call, primitive: i64, transform: Affine, tint: i64| {
        let recorder = recorder(call)?;
        let kind = MemberKind::Primitive(primitive as u32);
        recorder.add(transform, recorder.tint(tint)?, kind)?;
    }
};

pub static COMPOSE_TINTS: Native = native! {
    "compose_tints",
    "The tint that applies one and then another.",
    |call, first: i64, second: i64| -> i64 {
        let recorder = recorder(call)?;
        let first = recorder.tint(first)?;
        let second = recorder.tint(second)?;
        recorder.tints.compose(first, second).0.into()
    }
};

pub static ADJUSTING_TINT: Native = native! {
    "adjusting_tint",
    "The tint that adds to the hue and multiplies the other channels.",
    |call, change: Color| -> i64 {
        let GroupRecorder { adjustments, tints, .. } = recorder(call)?;
        let known = adjustments.entry(change.0.to_array().map(f32::to_bits));
        known.or_insert_with(|| tints.map(relative_map(change))).0.into()
    }
};

pub static BLENDING_TINT: Native = native! {
    "blending_tint",
    "The tint that mixes in a colour.",
    |call, color: Color, strength: f64| -> i64 {
        let GroupRecorder { blends, tints, .. } = recorder(call)?;
        let known = blends.entry((color.0.to_array().map(f32::to_bits), strength.to_bits()));
        known.or_insert_with(|| tints.map(blend_map((color, strength as f32)))).0.into()
    }
};

pub static CONSTANT_TINT: Native = native! {
    "constant_tint",
    "The tint that sets a colour.",
    |call, color: Color| -> i64 { recorder(call)?.tints.constant(color).0.into() }
};

pub static REFUSE_TIE: Native = native! {
    "refuse_tie",
    "Gives up the groups if a squared size is within rounding of a limit.",
    |call, size: f64, limit: f64| {
        if (size - limit).abs() <= SIZE_TIE * limit {
            recorder(call)?.give_up()?;
        }
    }
};
