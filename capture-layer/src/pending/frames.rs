//! The process's frame counter.

use cluster::Frame;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Boundary {
    Submit,
    /// The program has a swapchain, or has turned on frame marks and not used one yet.
    Present,
    /// A program that marks its frames may present as well, which must not count twice.
    Mark,
}

pub struct FrameCounter {
    current: Frame,
    has_work: bool,
    boundary: Boundary,
}

impl Default for FrameCounter {
    fn default() -> Self {
        Self { current: Frame(1), has_work: false, boundary: Boundary::Submit }
    }
}

impl FrameCounter {
    pub fn current(&self) -> Frame {
        self.current
    }

    /// The first frame of which nothing has been submitted.
    pub fn next_whole(&self) -> Frame {
        Frame(self.current.0 + u64::from(self.has_work))
    }

    /// The frame of a cluster command that is being submitted.
    pub fn add_work(&mut self) -> Frame {
        self.has_work = true;
        self.current
    }

    pub fn stop_counting_submits(&mut self) {
        self.boundary = self.boundary.max(Boundary::Present);
    }

    pub fn submitted(&mut self) {
        if self.has_work {
            self.end_if(Boundary::Submit);
        }
    }

    pub fn presented(&mut self) {
        self.end_if(Boundary::Present);
    }

    pub fn marked(&mut self) {
        self.boundary = Boundary::Mark;
        self.end_if(Boundary::Mark);
    }

    fn end_if(&mut self, boundary: Boundary) {
        if boundary == self.boundary {
            self.current = Frame(self.current.0 + 1);
            self.has_work = false;
        }
    }
}
