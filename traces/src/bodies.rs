//! Reads the bodies of commands, and remembers the latest of each series for the one that follows it.

use std::collections::BTreeMap;
use std::fs::File;

use cluster::{Command, Frame};

use crate::block::{self, Kind};
use crate::series::{self, Series, Shape};
use crate::wire::{self, Body, BodyPlace};
use crate::{Error, StoredCommand, limits};

#[derive(Default)]
pub struct Bodies {
    /// By the offset of each one's latest body.
    series: BTreeMap<u64, (Series, Frame)>,
    memory: usize,
    frame: Frame,
}

fn malformed(offset: u64) -> Error {
    Error::Damaged { offset, what: "a command's body is malformed" }
}

impl Bodies {
    pub fn load(
        &mut self,
        file: &File,
        stored: &StoredCommand,
        with_vertices: bool,
    ) -> Result<Command, Error> {
        let (header, shape) = (&stored.header, Shape::of(&stored.header.parameters.input));
        let (series, offset) = match &stored.body {
            BodyPlace::Inline(body) => {
                let fetch = |offset| block::read(file, offset, Kind::Data);
                (
                    series::decode(
                        (body, stored.block),
                        Series::default(),
                        (shape, with_vertices),
                        fetch,
                    )?,
                    None,
                )
            }
            &BodyPlace::Block(offset) => {
                (self.catch_up(file, offset, shape, with_vertices)?, Some(offset))
            }
        };
        let command = series
            .command(header.clone(), with_vertices)
            .filter(|it| it.len() == stored.records as usize);
        if let Some(offset) = offset {
            self.remember(offset, series, header.frame);
        }
        command.ok_or(malformed(offset.unwrap_or(stored.block)))
    }

    fn take(&mut self, offset: u64) -> Option<Series> {
        self.series
            .remove(&offset)
            .map(|(series, _)| series)
            .inspect(|it| self.memory -= it.memory())
    }

    /// Goes back to a key, or to a body that is remembered, and decodes from there to `offset`.
    fn catch_up(
        &mut self,
        file: &File,
        mut offset: u64,
        shape: Shape,
        with_vertices: bool,
    ) -> Result<Series, Error> {
        let mut bodies = Vec::new();
        let mut series = loop {
            let known = self
                .take(offset)
                .filter(|it| it.shape == shape && (it.has_vertices || !with_vertices));
            if let Some(series) = known {
                break series;
            }
            let body: Body = wire::decode(&mut &block::read(file, offset, Kind::Body)?[..])
                .ok_or(malformed(offset))?;
            let (is_key, previous) = (body.is_key, body.previous);
            bodies.push((body, offset));
            if is_key {
                previous.and_then(|previous| self.take(previous));
                break Series::default();
            }
            offset = previous
                .filter(|_| bodies.len() <= limits::KEY_DISTANCE)
                .ok_or(malformed(offset))?;
        };
        for (body, offset) in bodies.iter().rev() {
            let fetch = |offset| block::read(file, offset, Kind::Data);
            series = series::decode((body, *offset), series, (shape, with_vertices), fetch)?;
        }
        Ok(series)
    }

    fn remember(&mut self, offset: u64, series: Series, frame: Frame) {
        if std::mem::replace(&mut self.frame, frame) != frame {
            let stale = self
                .series
                .extract_if(.., |_, it| frame.0.saturating_sub(it.1.0) > limits::SERIES_FRAMES);
            self.memory -= stale.map(|(_, (series, _))| series.memory()).sum::<usize>();
        }
        self.memory += series.memory();
        while self.memory > limits::SERIES_BYTES
            && let Some(&oldest) = self.series.keys().next()
        {
            self.take(oldest);
        }
        self.series.insert(offset, (series, frame));
    }
}
