//! Sends a command's objects and scratch memory to where the program had them.

use cluster::{Address, AddressField, Command, Mode, Outcome};

use super::kept_memory::KeptMemory;
use super::object::NativeRecord;
use super::request::{ARRAYS, Destination, Mistake, Request};
use crate::backends::device::ReplayDevice;
use crate::report::{Reporter, Suspicion};

impl KeptMemory {
    pub(super) fn request(
        &mut self,
        device: &mut ReplayDevice,
        command: &Command,
        records: &mut [NativeRecord<'_>],
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<Request> {
        let header = &command.header;
        for address in records.iter_mut().flat_map(NativeRecord::missing_objects) {
            *address = self.translate_missing_object((header.device, *address), device)?;
        }
        let mut request = Request::new(device, command, records);
        if header.carried {
            self.place_carried(&mut request, device, command, records)?;
            return Ok(request);
        }
        let captured = |record: &NativeRecord<'_>| command.addresses.get(record.position).copied();
        let resolved = |field| header.resolved.get(field).unwrap_or_default();
        let operation = header.parameters.input.operation;
        let scratch = resolved(AddressField::Scratch);
        let is_wild = self.layout.room(header.device, scratch).size == 0 && !scratch.is_null();
        let keeps_scratch = is_wild || !self.fit.new_scratch.contains(&operation);
        let mut translate = |address| self.translate((header.device, address), device);
        if keeps_scratch {
            request.scratch = Some(translate(scratch)?);
        } else {
            reporter.hidden_by_layout(&format!(
                "mistakes in the scratch memory of {operation}, of which this driver needs more"
            ));
        }
        match header.parameters.input.mode {
            Mode::ComputeSizes => {}
            Mode::Explicit => {
                for (destination, record) in request.explicit.iter_mut().zip(&*records) {
                    let address = translate(captured(record).unwrap_or_default())?;
                    *destination = Some(Destination { address, memory: None });
                }
            }
            Mode::Implicit => {
                request.implicit = Some(translate(resolved(AddressField::ImplicitData))?);
                let objects =
                    (0..command.len()).map_while(|position| command.destination(position));
                let hull = objects.reduce(|hull, object| hull.hull(object)).unwrap_or_default();
                if self.layout.plan().has_explicit_destinations(header.device, hull) {
                    let places = records.iter().map_while(captured);
                    let places =
                        places.map(|address| self.translate((header.device, address), device));
                    request.required_places = places.collect::<Result<_, _>>()?;
                }
            }
        }
        self.repeat_mistakes(&mut request, command);
        Ok(request)
    }

    /// A carried record is only there to put its object where later commands expect it, so its destination
    /// is given. Its own scratch buffer is long gone, and an object at a placeholder has no place.
    fn place_carried(
        &mut self,
        request: &mut Request,
        device: &mut ReplayDevice,
        command: &Command,
        records: &[NativeRecord<'_>],
    ) -> gpu::Result<()> {
        let captured = command.header.device;
        for (destination, record) in request.explicit.iter_mut().zip(records) {
            let Some(&address) = command.addresses.get(record.position) else { continue };
            if self.layout.room(captured, address).size > 0 {
                let found = self.find((captured, address), device)?;
                *destination = found.map(|address| Destination { address, memory: None });
            }
        }
        if request.explicit.iter().any(Option::is_some) {
            request.parameters.input.mode = Mode::Explicit;
            request.parameters.info.implicit_data = Address::NULL;
        }
        Ok(())
    }

    /// The command's own arrays get new memory. One that was wild, or too short, has to be so again.
    fn repeat_mistakes(&self, request: &mut Request, command: &Command) {
        let header = &command.header;
        if header.outcome == Outcome::Finished && command.problems().is_empty() {
            return;
        }
        let lacks_records = command.kept.is_empty() && command.len() < header.count as usize;
        if lacks_records {
            request.elements = header.count as usize;
            request.count = header.stored_count.unwrap_or(header.count);
            request.parameters.input.max_count = header.parameters.input.max_count;
        }
        for field in AddressField::ALL {
            let elements = if field == AddressField::Count { 1 } else { request.elements as u64 };
            let needed =
                (header.parameters.stride(field).saturating_mul(elements.saturating_sub(1)))
                    .saturating_add(header.parameters.element_size(field));
            let mistake = match header.resolved.get(field) {
                None => Mistake::WildPointer(self.wild(header.parameters.address(field))),
                Some(at) if at.is_null() || !ARRAYS.contains(&field) || elements == 0 => continue,
                Some(at) => match self.layout.room(header.device, at).size {
                    0 => Mistake::Wild(self.wild(at)),
                    room if room < needed => Mistake::Short(room),
                    _ => continue,
                },
            };
            request.mistakes[field as usize] = Some(mistake);
            *field.in_info(&mut request.parameters.info) = header.parameters.address(field);
            if field == AddressField::Count {
                request.parameters.input.max_count = header.parameters.input.max_count;
            }
        }
    }

    /// The checker knows only the program's size queries. This driver can be asked about the very command.
    pub(super) fn lack_of_room(
        &self,
        command: &Command,
        needs: [(AddressField, u64); 2],
    ) -> Option<Suspicion> {
        let header = &command.header;
        let lack = |(field, needed): (AddressField, u64)| {
            let room = self.layout.room(header.device, header.resolved.get(field)?).size;
            (needed > room).then(|| self.too_little(header, field.name(), needed, room))
        };
        needs.into_iter().filter(|_| !header.carried && header.count > 0).find_map(lack)
    }
}
