//! The back end that issues the captured commands.
//!
//! Strides, formats, modes, flags and the records of each command stay as captured, since driver
//! bugs hang on them. Memory is allocated anew, in the sizes that this driver asks for.

mod checks;
mod destinations;
mod prepared;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use cluster::host::{BottomLevelLimits, CommandsInfo};
use cluster::layout::Struct;
use cluster::records::BottomLevelInfo;
use cluster::{Address, Input, Limits, Mode, Operation, Parameters};
use gpu::{Buffer, Device, Micromap, Place, Submitter, Timer};

use self::prepared::Prepared;
use crate::backend::{Backend, Live, Step, Target};
use crate::relocation::{self, Located};
use crate::reporter::Reporter;
use crate::station::Station;
use crate::verify::{Hit, Ray};
use crate::{Error, Note, Options, Severity};

pub const NOT_COMPARED_WHEN_EMULATED: &[&str] =
    &["cluster ID", "primitive index", "geometry indices above 4095"];
const HIGHEST_EMULATED_GEOMETRY: u32 = 4095;

/// Commands wait for a submit until they hold this much memory.
const WAITING_BYTES: u64 = 256 << 20;

/// Where an object is on the replay device.
#[derive(Clone, Copy)]
pub struct Spot {
    address: Address,
    /// Exact where the command had a size array, and otherwise the most that it can be.
    size: u64,
    /// How much is known to be free of other objects from `address` on.
    room: u64,
}

pub struct Placed {
    /// Set when its command has finished.
    spot: OnceLock<Spot>,
    memory: Arc<Buffer>,
    /// The CLAS of a BLAS.
    uses: Arc<[Arc<Placed>]>,
    _micromaps: Option<Arc<Micromap>>,
    /// A move has put another object here.
    is_overwritten: AtomicBool,
}

type Replayed<'a> = relocation::Replayed<'a, Live<Arc<Placed>>>;

impl Located for Live<Arc<Placed>> {
    fn address(&self) -> Option<Address> {
        Native::address(self.built.as_ref()?)
    }

    fn micromap_address(&self) -> Option<Address> {
        self.micromaps.as_ref().map(|it| it.address())
    }
}

impl<'a> Replayed<'a> {
    fn placed_source(&self) -> Option<&'a Arc<Placed>> {
        self.source?.built.as_ref()
    }

    /// The object that a move record moves, and where it is.
    fn moved(&self) -> Option<(&'a Placed, Spot)> {
        let placed =
            self.placed_source().filter(|_| self.record.input.operation == Operation::Move)?;
        Some((placed, *placed.spot.get()?))
    }
}

pub struct Native {
    /// Commands that have not been submitted. Before the device, whose memory they hold.
    waiting: Vec<Prepared>,
    station: Station,
    sync: bool,
}

fn is_emulated(device: &Device) -> bool {
    device.tools.iter().any(|layer| layer == "VK_LAYER_CLASTRACE_emulation")
}

impl Native {
    pub fn new(device: Device, submitter: Submitter, options: &Options) -> gpu::Result<Self> {
        let reads_cluster_id = !is_emulated(&device);
        let station = Station::new(device, submitter, options, reads_cluster_id)?;
        Ok(Self { waiting: Vec::new(), sync: options.sync || station.verifies(), station })
    }

    pub fn is_emulated(&self) -> bool {
        is_emulated(&self.station.device)
    }

    fn submit(&mut self, commands: &[Prepared]) -> gpu::Result<()> {
        self.station.submitter.run(|recorder| {
            commands.iter().enumerate().for_each(|(at, it)| {
                it.record(&self.station.device, recorder, &self.station.timer, at)
            });
        })?;
        commands.iter().for_each(Prepared::read_outputs);
        Ok(())
    }

    fn submit_waiting(&mut self, reporter: &mut Reporter<'_>) -> gpu::Result<Vec<Prepared>> {
        let commands = std::mem::take(&mut self.waiting);
        let (Some(first), Some(last)) = (commands.first(), commands.last()) else {
            return Ok(commands);
        };
        reporter.working_on(first.place, last.place);
        self.submit(&commands)?;
        for (at, command) in commands.iter().enumerate() {
            if let Some(time) = self.station.timer.time(at)? {
                reporter.time(
                    command.place,
                    command.input().operation,
                    command.objects.len(),
                    time,
                );
            }
        }
        Ok(commands)
    }

    /// Reports what is wrong with the outputs of a command that has just run.
    fn check(
        &mut self,
        step: &Step<'_, Arc<Placed>>,
        records: &[Replayed<'_>],
        ran: &Prepared,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Error> {
        let mut report = |index: Option<usize>, message| {
            reporter.note(Note::about(
                Severity::Mismatch,
                step.command,
                index.map(|index| records[index].position),
                message,
            ));
        };
        checks::outputs(ran, &self.station.device.description.properties)
            .for_each(|(index, message)| report(Some(index), message));
        for (guard, message) in ran.overruns() {
            // A move may have destroyed its sources, so it cannot be run again.
            let may_repeat = ran.input().operation != Operation::Move;
            let index = if guard.is_none() && may_repeat {
                self.find_overrunning(step, records, &message)?
            } else {
                guard
            };
            report(index, message);
        }
        Ok(())
    }

    /// Runs halves of a command until one record is left that overruns alone, if there is one.
    fn find_overrunning(
        &mut self,
        step: &Step<'_, Arc<Placed>>,
        records: &[Replayed<'_>],
        overrun: &str,
    ) -> Result<Option<usize>, Error> {
        let mut suspects = 0..records.len();
        while suspects.len() > 1 {
            let middle = suspects.start + suspects.len() / 2;
            let mut guilty = None;
            for half in [suspects.start..middle, middle..suspects.end] {
                let trial = Prepared::new(
                    &self.station.device,
                    step.command,
                    &records[half.clone()],
                    true,
                )?;
                self.submit(std::slice::from_ref(&trial))?;
                if trial.overruns().any(|(_, message)| message == overrun) {
                    guilty = Some(half);
                    break;
                }
            }
            let Some(half) = guilty else { return Ok(None) };
            suspects = half;
        }
        Ok(suspects.next())
    }

    /// Builds a BLAS of each CLAS alone. Gives their addresses, and the memory that they are in.
    fn wrap(&mut self, clusters: &[Address]) -> gpu::Result<(Vec<Address>, Buffer)> {
        let (gpu, count) = (&self.station.device.gpu, clusters.len() as u64);
        let references = Buffer::holding(
            gpu,
            &clusters.iter().flat_map(|it| it.0.to_le_bytes()).collect::<Vec<_>>(),
        )?;
        let record = |at| BottomLevelInfo {
            reference_count: 1,
            reference_stride: 8,
            references: references.address().offset(8 * at),
        };
        let records = Buffer::holding(
            gpu,
            &(0..count).flat_map(|at| record(at).to_bytes()).collect::<Vec<_>>(),
        )?;
        let limits = Limits::BottomLevel(BottomLevelLimits {
            max_total_clusters: count as u32,
            max_clusters: 1,
        });
        let input = Input {
            operation: Operation::BuildBottomLevel,
            mode: Mode::Implicit,
            max_count: count as u32,
            flags: 0,
            limits,
        };
        let sizes = self.station.device.sizes(&input);
        let (memory, scratch) = (
            Buffer::new(gpu, sizes.structure, Place::Device)?,
            Buffer::new(gpu, sizes.scratch(), Place::Device)?,
        );
        let addresses = Buffer::new(gpu, 8 * count, Place::Readback)?;
        let info = CommandsInfo {
            implicit_data: memory.address(),
            scratch: scratch.address(),
            addresses: addresses.address(),
            addresses_stride: 8,
            addresses_size: addresses.size(),
            sizes_stride: 4,
            infos: records.address(),
            infos_stride: BottomLevelInfo::LAYOUT.size as u64,
            infos_size: records.size(),
            ..CommandsInfo::default()
        };
        self.station
            .submitter
            .run(|recorder| self.station.device.record(recorder, &Parameters { input, info }))?;
        Ok((addresses.read(0, clusters.len()).into_iter().map(Address).collect(), memory))
    }
}

impl Backend for Native {
    type Built = Arc<Placed>;
    const NEEDS_SHAPES: bool = false;

    fn run(
        &mut self,
        step: &Step<'_, Arc<Placed>>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Arc<Placed>>>, Error> {
        let (command, history) = (step.command, step.history);
        // The host has to know where an object went before a record can name it.
        let is_waiting = |(address, kind)| {
            let object = history.resolve(command.header.device, address, kind);
            object.is_ok_and(|object| {
                object.payload.built.as_ref().is_some_and(|placed| placed.spot.get().is_none())
            })
        };
        let must_wait = !self.waiting.is_empty()
            && (self.waiting.len() == Timer::CAPACITY
                || self.waiting[0].place.frame != command.header.frame
                || self.waiting.iter().map(Prepared::memory_size).sum::<u64>() > WAITING_BYTES
                || command.named_objects().any(is_waiting));
        if must_wait {
            self.finish(reporter)?;
            reporter
                .working_on(crate::Place::of(&command.header), crate::Place::of(&command.header));
        }

        let records: Vec<_> = (0..command.len())
            .filter_map(|position| Replayed::new(command, position, history))
            .collect();
        let mut built = vec![None; command.len()];
        if records.is_empty() && command.header.stored_count.is_none() {
            return Ok(built);
        }
        let prepared =
            Prepared::new(&self.station.device, command, &records, self.station.verifies())?;
        records
            .iter()
            .zip(&prepared.objects)
            .for_each(|(record, placed)| built[record.position] = Some(Arc::clone(placed)));
        self.waiting.push(prepared);
        if self.sync {
            let ran = self.submit_waiting(reporter)?;
            if self.station.verifies() && step.is_sound {
                ran.iter().try_for_each(|ran| self.check(step, &records, ran, reporter))?;
            }
        }
        Ok(built)
    }

    fn finish(&mut self, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        Ok(self.submit_waiting(reporter).map(drop)?)
    }

    fn station(&mut self) -> Option<&mut Station> {
        Some(&mut self.station)
    }

    fn address(built: &Arc<Placed>) -> Option<Address> {
        built.spot.get().map(|spot| spot.address)
    }

    fn applies_opacity(&self) -> bool {
        !self.is_emulated()
    }

    fn is_intact(built: &Arc<Placed>) -> bool {
        !built.uses.iter().any(|cluster| cluster.is_overwritten.load(Ordering::Relaxed))
    }

    fn trace(
        &mut self,
        targets: &[Target<'_, Arc<Placed>>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error> {
        let address =
            |target: &Target<'_, Arc<Placed>>| Self::address(target.built).unwrap_or_default();
        let addresses: Vec<_> = targets.iter().map(address).collect();
        let wrapped = targets
            .iter()
            .any(|target| target.is_cluster)
            .then(|| self.wrap(&addresses))
            .transpose()?;
        let bottom_levels = wrapped.as_ref().map_or(&addresses, |wrapped| &wrapped.0);
        let mut hits = self.station.trace(bottom_levels, rays)?;

        if self.is_emulated() {
            let has_geometry = |target: &Target<'_, Arc<Placed>>| {
                target
                    .shape
                    .clusters
                    .iter()
                    .all(|cluster| cluster.highest_geometry <= HIGHEST_EMULATED_GEOMETRY)
            };
            let has_geometry: Vec<_> = targets.iter().map(has_geometry).collect();
            for (hit, ray) in
                hits.iter_mut().zip(rays).filter_map(|(hit, ray)| Some((hit.as_mut()?, ray)))
            {
                (hit.primitive, hit.geometry) =
                    (None, hit.geometry.filter(|_| has_geometry[ray.target as usize]));
            }
        }
        Ok(hits)
    }
}
