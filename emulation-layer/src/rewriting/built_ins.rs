//! The built-ins of hit shaders. Each becomes a private variable under its old ID, which its entry
//! points fill before anything else.

use std::collections::{HashMap, HashSet};

use cluster::Address;
use spirv::{BuiltIn, Decoration, ExecutionModel, Op, StorageClass, Word};

use super::error::Unsupported;
use super::lookup::{Code, DriverHit, Typed, Value};
use super::module::{Id, Instruction, Module, split_string};

const BUILT_INS: [(Value, BuiltIn); 6] = [
    (Value::CustomIndex, BuiltIn::InstanceCustomIndexKHR),
    (Value::InstanceIndex, BuiltIn::InstanceId),
    (Value::GeometryIndex, BuiltIn::RayGeometryIndexKHR),
    (Value::PrimitiveIndex, BuiltIn::PrimitiveId),
    (Value::ClusterId, BuiltIn::ClusterIDNV),
    (Value::Positions, BuiltIn::HitTriangleVertexPositionsKHR),
];

const BUILT_IN: Word = Decoration::BuiltIn as Word;

struct EntryPoint {
    /// In the preamble.
    position: usize,
    function: Id,
    has_hit: bool,
    interface: Vec<Id>,
}

fn entry_points(module: &Module) -> Vec<EntryPoint> {
    type Model = ExecutionModel;
    let with_hit = [Model::ClosestHitKHR, Model::AnyHitKHR, Model::IntersectionKHR];
    let entry_point = |(position, instruction): (usize, &Instruction)| match instruction.parts() {
        (Op::EntryPoint, &[model, function, ref rest @ ..]) => Some(EntryPoint {
            position,
            function,
            has_hit: with_hit.iter().any(|&it| it as Word == model),
            interface: split_string(rest).1.to_vec(),
        }),
        _ => None,
    };
    module.preamble.iter().enumerate().filter_map(entry_point).collect()
}

fn value_of(built_in: Word) -> Option<Value> {
    BUILT_INS.iter().find(|it| it.1 as Word == built_in).map(|it| it.0)
}

/// The built-in variables that have to be replaced. Other stages have a primitive ID too, which stays.
pub fn find(module: &Module) -> Result<Vec<(Id, Value)>, Unsupported> {
    let entry_points = entry_points(module);
    let with_hit = || entry_points.iter().filter(|it| it.has_hit);
    let is_only_for_hits = with_hit().count() == entry_points.len();
    let mut found = Vec::new();
    for instruction in &module.globals {
        match instruction.parts() {
            (Op::Decorate, &[id, BUILT_IN, built_in]) => {
                let Some(value) = value_of(built_in) else { continue };
                if value == Value::ClusterId || with_hit().any(|it| it.interface.contains(&id)) {
                    found.push((id, value));
                }
            }
            (Op::MemberDecorate, &[_, _, BUILT_IN, built_in]) => {
                let is_of_hit = |value| value != Value::PrimitiveIndex || is_only_for_hits;
                if value_of(built_in).is_some_and(is_of_hit) {
                    return Err(Unsupported::BuiltInInBlock);
                }
            }
            _ => {}
        }
    }
    Ok(found)
}

/// A built-in that has become a private variable.
struct Replaced {
    value: Value,
    private: Id,
    /// What the variable holds.
    type_id: Id,
    /// The new variable with the driver's value.
    input: Option<Id>,
}

pub fn replace(
    module: &mut Module,
    built_ins: &[(Id, Value)],
    directory: Address,
) -> Result<(), Unsupported> {
    let replaced: Vec<_> = built_ins
        .iter()
        .map(|&(id, value)| make_private(module, id, value))
        .collect::<Result<_, _>>()?;
    retype_pointers(module, built_ins.iter().map(|it| it.0).collect())?;
    let mut added_inputs = HashMap::new();
    for entry_point in entry_points(module) {
        let used: Vec<_> =
            replaced.iter().filter(|it| entry_point.interface.contains(&it.private)).collect();
        if !used.is_empty() {
            let mut prologue = Prologue {
                code: Code::new(module, directory),
                inputs: used.iter().filter_map(|it| it.input).collect(),
                used,
                added_inputs: &mut added_inputs,
            };
            prologue.fill_variables(entry_point.has_hit);
            prologue.insert(&entry_point)?;
        }
    }
    Ok(())
}

fn make_private(module: &mut Module, id: Id, value: Value) -> Result<Replaced, Unsupported> {
    let declaration = |(position, instruction): (usize, &Instruction)| match instruction.parts() {
        (Op::Variable, &[pointer, variable, _]) if variable == id => Some((position, pointer)),
        _ => None,
    };
    let found = module.globals.iter().enumerate().find_map(declaration);
    let (position, input_pointer) = found.ok_or(Unsupported::BuiltInInBlock)?;
    let type_id = module.pointee(input_pointer)?;

    // Debug information may name the variable, so it stays in its place, behind a new pointer type.
    let pointer = module.new_id();
    let private = StorageClass::Private as Word;
    let declarations = [
        Instruction::new(Op::TypePointer, &[pointer, private, type_id]),
        Instruction::new(Op::Variable, &[pointer, id, private]),
    ];
    module.globals.splice(position..=position, declarations);

    let input = (value != Value::ClusterId).then(|| new_input(module, input_pointer));
    module.globals.retain_mut(|instruction| {
        let decorates =
            matches!(instruction.op(), Op::Decorate | Op::DecorateId | Op::DecorateString);
        match (instruction.operands.first_mut().filter(|it| decorates && **it == id), input) {
            (Some(target), Some(input)) => *target = input,
            (Some(_), None) => return false,
            (None, _) => {}
        }
        true
    });
    Ok(Replaced { value, private: id, type_id, input })
}

fn new_input(module: &mut Module, pointer: Id) -> Id {
    let id = module.new_id();
    module
        .globals
        .push(Instruction::new(Op::Variable, &[pointer, id, StorageClass::Input as Word]));
    id
}

/// Gives the new storage class to every pointer that is made from one of these.
fn retype_pointers(module: &mut Module, mut pointers: HashSet<Id>) -> Result<(), Unsupported> {
    for position in 0..module.functions.len() {
        match module.functions[position].parts() {
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, &[old, id, base, ..])
                if pointers.contains(&base) =>
            {
                pointers.insert(id);
                let pointee = module.pointee(old)?;
                module.functions[position].operands[0] =
                    module.pointer(StorageClass::Private, pointee);
            }
            (Op::FunctionCall | Op::Phi | Op::Select, operands)
                if operands.iter().any(|it| pointers.contains(it)) =>
            {
                return Err(Unsupported::BuiltInPointer);
            }
            _ => {}
        }
    }
    Ok(())
}

/// The new start of one entry point.
struct Prologue<'a> {
    code: Code<'a>,
    used: Vec<&'a Replaced>,
    /// What the entry point has to list from now on.
    inputs: Vec<Id>,
    /// Built-ins that only the lookup reads. The entry points of a module share them.
    added_inputs: &'a mut HashMap<BuiltIn, Id>,
}

impl Prologue<'_> {
    fn fill_variables(&mut self, has_hit: bool) {
        let hit = has_hit.then(|| DriverHit {
            custom_index: self.read_index(BuiltIn::InstanceCustomIndexKHR),
            geometry: self.read_index(BuiltIn::RayGeometryIndexKHR),
            primitive: self.read_index(BuiltIn::PrimitiveId),
        });
        for &&Replaced { value, private, type_id, input } in &self.used {
            let mut content = input.map(|input| self.code.result(Op::Load, type_id, &[input]));
            if let Some(hit) = hit {
                let id = self.code.module.new_id();
                self.code.translate(value, hit, content, Typed { type_id, id });
                content = Some(id);
            }
            if let Some(content) = content {
                self.code.push(Op::Store, &[private, content]);
            }
        }
    }

    /// An entry point may have each built-in only once, so this prefers the program's own.
    fn read_index(&mut self, built_in: BuiltIn) -> Id {
        let own = self.used.iter().find(|it| Some(it.value) == value_of(built_in as Word));
        if let Some(&&Replaced { type_id, input: Some(input), .. }) = own {
            let id = self.code.result(Op::Load, type_id, &[input]);
            return self.code.as_uint(Typed { type_id, id });
        }
        let module = &mut *self.code.module;
        let input = *self.added_inputs.entry(built_in).or_insert_with(|| {
            let uint = module.uint();
            let pointer = module.pointer(StorageClass::Input, uint);
            let input = new_input(module, pointer);
            module.annotate(Op::Decorate, &[input, BUILT_IN, built_in as Word]);
            input
        });
        self.inputs.push(input);
        self.code.uint(Op::Load, &[input])
    }

    fn insert(self, entry_point: &EntryPoint) -> Result<(), Unsupported> {
        let module = self.code.module;
        let mut interface = entry_point.interface.clone();
        if !module.lists_private_variables() {
            interface.retain(|&id| self.used.iter().all(|it| it.private != id));
        }
        let operands = &mut module.preamble[entry_point.position].operands;
        operands.truncate(operands.len() - entry_point.interface.len());
        operands.extend(interface.into_iter().chain(self.inputs));

        let start = start_of_code(&module.functions, entry_point.function);
        let start = start.ok_or(Unsupported::Malformed)?;
        module.functions.splice(start..start, self.code.instructions);
        Ok(())
    }
}

/// The position after a function's first label and its variables.
fn start_of_code(functions: &[Instruction], function: Id) -> Option<usize> {
    let is_definition =
        |it: &Instruction| matches!(it.parts(), (Op::Function, &[_, id, ..]) if id == function);
    let definition = functions.iter().position(is_definition)?;
    let body = &functions[definition..];
    let body = &body[..body.iter().position(|it| it.op() == Op::FunctionEnd)?];
    let last_variable = body.iter().rposition(|it| it.op() == Op::Variable);
    let last = last_variable.or_else(|| body.iter().position(|it| it.op() == Op::Label))?;
    Some(definition + last + 1)
}
