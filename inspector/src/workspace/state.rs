//! An open trace, with all the state of looking at it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cluster::ObjectId;
use cluster::model::LinkedRecord;
use cluster::stats::Stats;
use egui::Context;

use super::jobs::{Job, JobResult};
use super::save_dialog::SaveDialog;
use crate::document::loaded_frame::LoadedFrame;
use crate::document::open_trace::Document;
use crate::document::trace_summary::TraceSummary;
use crate::navigation::{Highlight, NavigationHistory, RecordRef, Screen};
use crate::panes::browser::commands::CommandList;
use crate::panes::browser::records::RecordList;
use crate::panes::details::Details;
use crate::panes::memory::MemoryScreen;
use crate::panes::objects::ObjectsScreen;
use crate::panes::overview::Overview;
use crate::panes::search::SearchScreen;
use crate::panes::view3d::View3d;
use crate::task::{BackgroundValue, Failure, Task, TaskMonitor};

/// The record whose cluster stays selected from frame to frame.
pub(super) struct Followed {
    pub record: Arc<LinkedRecord>,
    /// Where the last step has left the selection.
    pub at: RecordRef,
    /// Whether `at` is still only a guess.
    pub is_sought: bool,
}

pub(super) type Shown = Option<Result<(Arc<LoadedFrame>, RecordRef), Failure>>;

type Counterpart = Option<(RecordRef, Arc<LinkedRecord>)>;

pub struct Workspace {
    pub document: Arc<Document>,
    pub navigation: NavigationHistory,
    /// What is typed in the toolbar.
    pub address: String,
    /// The outcome of the last thing that was asked for.
    pub notice: Option<Result<String, Failure>>,
    pub(super) trace_summary: Arc<Mutex<TraceSummary>>,
    pub(super) summary_task: Option<Task<()>>,
    pub(super) frame_loader: BackgroundValue<usize, LoadedFrame>,
    /// It lags behind the navigation while a frame is read.
    pub(super) shown: Shown,
    pub(super) stats_loader: BackgroundValue<usize, Arc<Stats>>,
    pub(super) followed: Option<Followed>,
    /// By the followed record and the guess.
    pub(super) counterparts: BackgroundValue<(ObjectId, RecordRef), Counterpart>,
    pub(super) highlight: Option<Highlight>,
    /// Until the user dismisses it.
    pub(super) hang: Option<traces::Hang>,
    /// While playing, when the last step was.
    pub(super) last_step: Option<f64>,
    pub(super) job: Option<Job>,
    pub(super) saving: Option<SaveDialog>,
    pub(super) overview: Overview,
    pub(super) commands: CommandList,
    pub(super) records: RecordList,
    pub(super) details: Details,
    pub(super) view: View3d,
    pub(super) objects: ObjectsScreen,
    pub(super) memory: MemoryScreen,
    pub(super) search: SearchScreen,
}

pub(super) fn lock(trace_summary: &Mutex<TraceSummary>) -> MutexGuard<'_, TraceSummary> {
    trace_summary.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workspace {
    pub fn new(context: &Context, document: Document) -> Self {
        let document = Arc::new(document);
        let trace_summary = Arc::<Mutex<TraceSummary>>::default();
        let mut navigation = NavigationHistory::default();
        navigation.here = document.start();
        let work = {
            let document = Arc::clone(&document);
            let trace_summary = Arc::clone(&trace_summary);
            move |monitor: &_| TraceSummary::compute(&document, monitor, || lock(&trace_summary))
        };
        Self {
            hang: document.summary().hang(),
            document,
            navigation,
            address: String::new(),
            notice: None,
            trace_summary,
            summary_task: Some(Task::start(context, work)),
            frame_loader: BackgroundValue::default(),
            shown: None,
            stats_loader: BackgroundValue::default(),
            followed: None,
            counterparts: BackgroundValue::default(),
            highlight: None,
            last_step: None,
            job: None,
            saving: None,
            overview: Overview::default(),
            commands: CommandList::default(),
            records: RecordList::default(),
            details: Details::default(),
            view: View3d::default(),
            objects: ObjectsScreen::default(),
            memory: MemoryScreen::default(),
            search: SearchScreen::default(),
        }
    }

    pub fn trace_summary(&self) -> MutexGuard<'_, TraceSummary> {
        lock(&self.trace_summary)
    }

    pub fn is_playing(&self) -> bool {
        self.last_step.is_some()
    }

    pub fn progress(&self) -> Option<(&'static str, f32)> {
        let job = self.job.as_ref().map(|job| (job.name, job.task.fraction()));
        let loaded_frame =
            self.frame_loader.fraction().filter(|_| !self.is_playing()).map(|it| ("Reading", it));
        let stats = self.measuring().filter(|_| !self.is_playing()).map(|it| ("Measuring", it));
        job.or(loaded_frame)
            .or(stats)
            .or(self.summary_task.as_ref().map(|task| ("Checking", task.fraction())))
    }

    pub(super) fn start_job(
        &mut self,
        context: &Context,
        name: &'static str,
        work: impl FnOnce(&Document, &TaskMonitor) -> Result<JobResult, Failure> + Send + 'static,
    ) {
        if let Some(running) = &self.job {
            self.notice = Some(Err(format!("{} has not finished yet.", running.name)));
            return;
        }
        let document = Arc::clone(&self.document);
        self.job = Some(Job {
            name,
            task: Task::start(context, move |monitor: &_| work(&document, monitor)),
        });
    }

    /// Other screens do not ask for the result, and so would wait for ever.
    fn measuring(&self) -> Option<f32> {
        self.stats_loader.fraction().filter(|_| self.navigation.here.screen.needs_stats())
    }

    pub(super) fn is_loading(&self) -> bool {
        let here = self.navigation.here;
        self.frame_loader.fraction().is_some()
            || self.is_seeking()
            || self.measuring().is_some()
            || here.screen.has_3d_view() && self.view.is_busy()
            || here.screen == Screen::Objects && self.objects.is_busy()
            || here.screen == Screen::Memory && self.memory.is_busy()
            || here.screen == Screen::Records && self.records.is_busy()
    }

    pub fn is_busy(&self) -> bool {
        let here = self.navigation.here;
        self.progress().is_some()
            || self.is_loading()
            || here.screen == Screen::Search && self.search.is_busy()
            || here.screen == Screen::Records && self.details.is_busy(here.tab)
    }
}
