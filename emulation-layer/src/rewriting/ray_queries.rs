//! The instructions that read a ray query's candidate or committed hit. Each is replaced in its place.

use std::collections::{HashMap, HashSet};

use cluster::Address;
use spirv::{
    FunctionControl, Op, RayQueryCommittedIntersectionType, RayQueryIntersection, SelectionControl,
    Word,
};

use super::error::Unsupported;
use super::lookup::{Code, DriverHit, Typed, Value};
use super::module::{Id, Instruction, Module};

const GET_CUSTOM_INDEX: Op = Op::RayQueryGetIntersectionInstanceCustomIndexKHR;

pub fn value_read_by(op: Op) -> Option<Value> {
    match op {
        GET_CUSTOM_INDEX => Some(Value::CustomIndex),
        Op::RayQueryGetIntersectionInstanceIdKHR => Some(Value::InstanceIndex),
        Op::RayQueryGetIntersectionGeometryIndexKHR => Some(Value::GeometryIndex),
        Op::RayQueryGetIntersectionPrimitiveIndexKHR => Some(Value::PrimitiveIndex),
        Op::RayQueryGetIntersectionClusterIdNV => Some(Value::ClusterId),
        Op::RayQueryGetIntersectionTriangleVertexPositionsKHR => Some(Value::Positions),
        _ => None,
    }
}

pub fn replace(module: &mut Module, directory: Address) -> Result<(), Unsupported> {
    let globals = module.globals.clone();
    let functions = std::mem::take(&mut module.functions);
    let results = Results::new(&globals, &functions);
    let mut code = Code::new(module, directory);
    let mut added_functions = Vec::new();
    for instruction in &functions {
        let Some(value) = value_read_by(instruction.op()) else {
            code.instructions.push(instruction.clone());
            continue;
        };
        let &[type_id, id, query, intersection] = &instruction.operands[..] else {
            return Err(Unsupported::Malformed);
        };
        let which = [query, intersection];
        let custom_index = if results.is_committed(intersection)? {
            let mut function = Code::new(code.module, directory);
            let call = define_committed_custom_index(&mut function, &results, which)?;
            added_functions.append(&mut function.instructions);
            code.uint(Op::FunctionCall, &call)
        } else {
            code.uint(GET_CUSTOM_INDEX, &which)
        };
        let hit = DriverHit {
            custom_index,
            geometry: code.uint(Op::RayQueryGetIntersectionGeometryIndexKHR, &which),
            primitive: code.uint(Op::RayQueryGetIntersectionPrimitiveIndexKHR, &which),
        };
        let reported =
            (value != Value::ClusterId).then(|| code.result(instruction.op(), type_id, &which));
        code.translate(value, hit, reported, Typed { type_id, id });
    }
    code.instructions.append(&mut added_functions);
    module.functions = code.instructions;
    Ok(())
}

/// The instruction that defines each result of the program's.
struct Results<'a> {
    global: HashMap<Id, &'a Instruction>,
    local: HashMap<Id, &'a Instruction>,
}

impl<'a> Results<'a> {
    fn new(globals: &'a [Instruction], functions: &'a [Instruction]) -> Self {
        // Outside declarations and annotations, a type comes first only as the type of a result.
        let declarations = globals.iter().filter(|it| it.op().is_type());
        let types: HashSet<_> = declarations.filter_map(|it| it.operands.first()).collect();
        let by_id = |instructions: &'a [Instruction]| {
            let result = |instruction: &'a Instruction| match instruction.parts() {
                (op, _) if op.is_type() || op.is_annotation() => None,
                (_, [type_id, id, ..]) if types.contains(type_id) => Some((*id, instruction)),
                _ => None,
            };
            instructions.iter().filter_map(result).collect()
        };
        Self { global: by_id(globals), local: by_id(functions) }
    }

    fn is_committed(&self, intersection: Id) -> Result<bool, Unsupported> {
        let committed = RayQueryIntersection::RayQueryCommittedIntersectionKHR as Word;
        match self.global.get(&intersection).map(|it| it.parts()) {
            Some((Op::Constant, &[_, _, value])) => Ok(value == committed),
            Some((Op::ConstantNull, _)) => Ok(false),
            _ => Err(Unsupported::VariableIntersection),
        }
    }

    /// The variable or parameter that a pointer leads into, followed by the indices from there.
    fn path(&self, mut pointer: Id) -> Result<Vec<Id>, Unsupported> {
        let mut path = Vec::new();
        // The bound ends a circle, which only a malformed module has.
        for _ in 0..=self.local.len() {
            match self.local.get(&pointer).map(|it| it.parts()) {
                None | Some((Op::Variable | Op::FunctionParameter, _)) => {
                    path.insert(0, pointer);
                    return Ok(path);
                }
                Some((
                    Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject,
                    [_, _, base, indices @ ..],
                )) => {
                    path.splice(0..0, indices.iter().copied());
                    pointer = *base;
                }
                Some(_) => return Err(Unsupported::QueryPointer),
            }
        }
        Err(Unsupported::Malformed)
    }

    fn local_type(&self, id: Id) -> Option<Id> {
        self.local.get(&id).map(|it| it.operands[0])
    }
}

/// Defines a function that gives the committed hit's custom index, or 0 after a miss. Returns the
/// operands of its call.
///
/// Programs read indices before they test for a miss. Drivers put up with that, but lavapipe follows
/// a stale pointer for the custom index. The branch has a function of its own, so that the
/// program's blocks stay as they are.
fn define_committed_custom_index(
    code: &mut Code<'_>,
    results: &Results<'_>,
    [query, committed]: [Id; 2],
) -> Result<Vec<Id>, Unsupported> {
    // A pointer into an array cannot be an argument, so the function follows the path again.
    let mut path = results.path(query)?;
    let uint = code.module.uint();
    let parameter_types = path.iter().filter_map(|&id| results.local_type(id));
    let signature: Vec<_> = std::iter::once(uint).chain(parameter_types).collect();
    let signature = code.module.type_of(Op::TypeFunction, &signature);
    let mut call = vec![code.uint(Op::Function, &[FunctionControl::NONE.bits(), signature])];
    for id in &mut path {
        if let Some(type_id) = results.local_type(*id) {
            call.push(*id);
            *id = code.result(Op::FunctionParameter, type_id, &[]);
        }
    }

    let [start, on_hit, on_miss] = [(); 3].map(|()| code.module.new_id());
    code.push(Op::Label, &[start]);
    let query = match results.local_type(query).filter(|_| path.len() > 1) {
        Some(pointer) => code.result(Op::AccessChain, pointer, &path),
        None => path[0],
    };
    let kind = code.uint(Op::RayQueryGetIntersectionTypeKHR, &[query, committed]);
    let miss = RayQueryCommittedIntersectionType::RayQueryCommittedIntersectionNoneKHR;
    let miss = code.module.constant(miss as Word);
    let is_hit = code.compare(Op::INotEqual, kind, miss);
    code.push(Op::SelectionMerge, &[on_miss, SelectionControl::NONE.bits()]);
    code.push(Op::BranchConditional, &[is_hit, on_hit, on_miss]);

    code.push(Op::Label, &[on_hit]);
    let custom_index = code.uint(GET_CUSTOM_INDEX, &[query, committed]);
    code.push(Op::ReturnValue, &[custom_index]);

    code.push(Op::Label, &[on_miss]);
    let zero = code.module.constant(0);
    code.push(Op::ReturnValue, &[zero]);
    code.push(Op::FunctionEnd, &[]);
    Ok(call)
}
