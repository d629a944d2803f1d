//! Which frames are kept.

use std::collections::VecDeque;
use std::num::NonZeroU64;

use cluster::{Frame, Frames};
use gpu::layer::tell;

use crate::protocol::Keep;
use crate::settings::Config;

/// A program may fire the trigger in every frame. Older triggers whose frames are all kept are forgotten.
const TRIGGERS_REMEMBERED: usize = 64;

/// The frames that one trigger keeps. Only frames with work count: with frame generation, most have none.
pub struct TriggeredFrames {
    first: Frame,
    /// The latest that is kept so far.
    latest: Option<Frame>,
    left: u64,
}

impl TriggeredFrames {
    fn take(&mut self, frame: Frame) -> bool {
        if frame >= self.first && Some(frame) > self.latest && self.left > 0 {
            self.left -= 1;
            self.latest = Some(frame);
        }
        frame >= self.first && Some(frame) <= self.latest
    }
}

pub enum FrameChoice {
    All,
    Chosen {
        frames: Option<Frames>,
        triggered: Vec<TriggeredFrames>,
        per_trigger: NonZeroU64,
        /// Whether capture goes on after the chosen frames, for a trigger that may still come.
        awaits_triggers: bool,
    },
    /// The flight recorder.
    Last {
        /// The first frame after each trigger that has not been served.
        saves_before: VecDeque<Frame>,
        /// No command has come since the latest save.
        has_just_saved: bool,
    },
}

impl FrameChoice {
    pub fn new(config: &Config) -> Self {
        let can_trigger = config.has_triggers;
        match (config.last, config.frames.clone()) {
            (Some(_), _) => Self::Last { saves_before: VecDeque::new(), has_just_saved: false },
            (None, None) if !can_trigger => Self::All,
            (None, frames) => Self::Chosen {
                frames,
                triggered: Vec::new(),
                per_trigger: config.trigger_frames,
                awaits_triggers: can_trigger && !config.quit,
            },
        }
    }

    /// `first` is the first frame that had not begun when the trigger fired.
    pub fn note_trigger(&mut self, first: Frame) {
        match self {
            Self::All => {}
            Self::Chosen { triggered, per_trigger, .. } => {
                if triggered.last().is_some_and(|latest| latest.first == first) {
                    return;
                }
                if triggered.len() >= TRIGGERS_REMEMBERED && triggered[0].left == 0 {
                    triggered.remove(0);
                }
                let count = cluster::counted(per_trigger.get(), "frame");
                tell(format!("triggered: keeping {count} from frame {first}"));
                triggered.push(TriggeredFrames { first, latest: None, left: per_trigger.get() });
            }
            Self::Last { saves_before, .. } => {
                if saves_before.back().is_none_or(|&latest| latest < first) {
                    saves_before.push_back(first);
                }
            }
        }
    }

    /// Decides for a command or gap of this frame, which thereby has work.
    pub fn keep(&mut self, frame: Frame) -> Keep {
        match self {
            Self::All => Keep::Yes,
            Self::Last { saves_before, has_just_saved } => {
                // That save has also served the triggers with no work between them.
                if std::mem::take(has_just_saved) {
                    saves_before.retain(|&first| first > frame);
                }
                Keep::IfRecent
            }
            Self::Chosen { frames, triggered, .. } => {
                let mut is_kept = frames.as_ref().is_some_and(|it| it.contains(frame));
                for trigger in triggered {
                    is_kept |= trigger.take(frame);
                }
                if is_kept { Keep::Yes } else { Keep::No }
            }
        }
    }

    /// The frame before which the flight recorder is to be saved.
    pub fn save_before(&self) -> Option<Frame> {
        let Self::Last { saves_before, .. } = self else { return None };
        saves_before.front().copied()
    }

    pub fn note_saved(&mut self) {
        if let Self::Last { saves_before, has_just_saved } = self {
            saves_before.pop_front();
            *has_just_saved = true;
        }
    }

    /// Whether nothing more will be kept, given that every frame before `unfinished` has been decided.
    pub fn is_complete(&self, unfinished: Frame) -> bool {
        let Self::Chosen { frames, triggered, awaits_triggers: false, .. } = self else {
            return false;
        };
        let ends = triggered.iter().filter_map(|trigger| trigger.latest);
        let last = ends.chain(frames.as_ref().map(Frames::last)).max();
        triggered.iter().all(|trigger| trigger.left == 0) && last.is_some_and(|it| it < unfinished)
    }
}
