//! Reads the bodies of commands, and remembers the latest of each series for the one that follows it.

use std::collections::BTreeMap;

use cluster::{Command, Frame};

use crate::error::Error;
use crate::format::block::Kind;
use crate::format::body::{Body, BodyPlace};
use crate::format::command::StoredCommand;
use crate::format::file::BlockFile;
use crate::format::limits;
use crate::series::{self, Series, Shape};

struct Remembered {
    series: Series,
    frame: Frame,
}

#[derive(Default)]
pub struct Bodies {
    /// By the offset of each one's latest body.
    remembered: BTreeMap<u64, Remembered>,
    memory: usize,
    frame: Frame,
}

fn malformed(offset: u64) -> Error {
    Error::Damaged { offset, what: "a command's body is malformed" }
}

fn decode(
    file: &BlockFile,
    body: &Body,
    offset: u64,
    previous: Series,
    shape: Shape,
    with_vertices: bool,
) -> Result<Series, Error> {
    let read_data = |offset| file.contents(offset, Kind::Data);
    series::decode(body, offset, previous, shape, with_vertices, read_data)
}

impl Bodies {
    /// `event_offset` is that of the block that has the command's event.
    pub fn load(
        &mut self,
        file: &mut BlockFile,
        stored: &StoredCommand,
        event_offset: u64,
        with_vertices: bool,
    ) -> Result<Command, Error> {
        let shape = Shape::of(&stored.header.parameters.input);
        let to_command = |series: &Series, offset| {
            let command = series.to_command(stored.header.clone(), with_vertices);
            command.filter(|it| it.len() == stored.records as usize).ok_or(malformed(offset))
        };
        match stored.body {
            BodyPlace::Inline(ref body) => {
                let series =
                    decode(file, body, event_offset, Series::default(), shape, with_vertices)?;
                to_command(&series, event_offset)
            }
            BodyPlace::Block(offset) => {
                let series = self.decode_up_to(file, offset, shape, with_vertices)?;
                let command = to_command(&series, offset);
                self.remember(offset, series, stored.header.frame);
                command
            }
        }
    }

    fn take(&mut self, offset: u64) -> Option<Series> {
        let series = self.remembered.remove(&offset)?.series;
        self.memory -= series.memory();
        Some(series)
    }

    /// Goes back to a key, or to a body that is remembered, and decodes from there to `offset`.
    fn decode_up_to(
        &mut self,
        file: &mut BlockFile,
        mut offset: u64,
        shape: Shape,
        with_vertices: bool,
    ) -> Result<Series, Error> {
        let mut bodies = Vec::new();
        let mut series = loop {
            if let Some(series) = self.take(offset)
                && series.shape == shape
                && (series.has_vertices || !with_vertices)
            {
                break series;
            }
            let body = file.body(offset)?;
            let Body { is_key, previous, .. } = body;
            bodies.push((body, offset));
            if is_key {
                // Nothing will be predicted from that one again.
                let ended = previous.and_then(|previous| self.take(previous));
                break ended.map(Series::emptied).unwrap_or_default();
            }
            if bodies.len() > limits::KEY_DISTANCE {
                return Err(malformed(offset));
            }
            offset = previous.ok_or(malformed(offset))?;
        };
        for (body, offset) in bodies.iter().rev() {
            series = decode(file, body, *offset, series, shape, with_vertices)?;
        }
        Ok(series)
    }

    fn remember(&mut self, offset: u64, series: Series, frame: Frame) {
        if self.frame != frame {
            self.frame = frame;
            let age = |it: &Remembered| frame.0.saturating_sub(it.frame.0);
            for (_, stale) in
                self.remembered.extract_if(.., |_, it| age(it) > limits::SERIES_FRAMES)
            {
                self.memory -= stale.series.memory();
            }
        }
        self.memory += series.memory();
        while self.memory > limits::SERIES_BYTES
            && let Some(&oldest) = self.remembered.keys().next()
        {
            self.take(oldest);
        }
        self.remembered.insert(offset, Remembered { series, frame });
    }
}
