//! The data behind a record, as tables.

use std::sync::Arc;

use cluster::layout::{Struct, describe_flags};
use cluster::model::Maker;
use cluster::records::{GeometryWord, InstantiateInfo};
use cluster::scene::structs::InstanceInfo;
use cluster::{Address, Operation, Position, Source, Template, names, truncated};

use super::meaning;
use crate::document::Page;
use crate::table::{Cell, Look};

pub struct Sheet {
    pub title: &'static str,
    /// The array that a link to this sheet names.
    pub source: Option<Source>,
    pub headings: &'static [&'static str],
    pub rows: usize,
    pub cells: Box<dyn Fn(usize) -> Vec<Cell> + Send + Sync>,
}

#[derive(Default)]
pub struct Sheets {
    pub all: Vec<Sheet>,
    /// Why some of the data is missing.
    pub problems: Vec<String>,
}

fn point([x, y, z]: Position) -> Cell {
    let cell = Cell::code(format!("{x:?}, {y:?}, {z:?}"));
    cell.marked(
        [x, y, z].iter().any(|it| !it.is_finite()).then_some(cluster::check::Severity::Error),
    )
}

fn flags(flags: u32) -> Cell {
    Cell::new(describe_flags(names::GEOMETRY_FLAGS, flags))
}

fn hex(bytes: &[u8]) -> Cell {
    Cell::code(
        cluster::hex(&bytes[..bytes.len().min(32)]) + if bytes.len() > 32 { "…" } else { "" },
    )
}

impl Sheets {
    /// Each row starts with its number, unless the sheet is of no array.
    fn add<T: Send + Sync + 'static>(
        &mut self,
        (title, source): (&'static str, impl Into<Option<Source>>),
        headings: &'static [&'static str],
        items: impl IntoIterator<Item = T>,
        cells: impl Fn(&T) -> Vec<Cell> + Send + Sync + 'static,
    ) {
        let (items, source): (Vec<T>, Option<Source>) =
            (items.into_iter().collect(), source.into());
        let rows = items.len();
        let cells = move |row: usize| {
            source.map(|_| Cell::code(row)).into_iter().chain(cells(&items[row])).collect()
        };
        if rows > 0 {
            self.all.push(Sheet { title, source, headings, rows, cells: Box::new(cells) });
        }
    }

    fn instantiation(&mut self, page: &Page, maker: &Maker, template: &Template) {
        let info: InstantiateInfo = maker.record().info();
        let range = |offset: u32| {
            let indices = template.geometry.iter().map(|it| it.plus(offset, 0).index);
            match indices.clone().min().zip(indices.max()) {
                Some((low, high)) if low < high => format!("{low} to {high}"),
                both => both.map_or(String::new(), |it| it.0.to_string()),
            }
        };
        let format = |it: &Maker| {
            it.record().input.vertex_format().map_or("unknown", |it| it.name()).to_owned()
        };
        let vertices =
            |it: &Maker| it.record().vertex_buffer().map_or("null".to_owned(), |it| it.to_string());
        let inherited = |name, value: String| (name, [value.clone(), String::new(), value]);
        let replaced = |name, of: &dyn Fn(&Maker) -> String| {
            (name, [maker.template_maker().map_or(String::new(), of), of(maker), of(maker)])
        };
        let limit = maker
            .bounds_limit()
            .map_or("none".to_owned(), |it| format!("{:?} to {:?}", &it[..3], &it[3..]));
        let rows = [
            (
                "Cluster ID",
                [
                    template.id.to_string(),
                    format!("+ {}", info.cluster_id_offset),
                    template.instance_id(&info).to_string(),
                ],
            ),
            (
                "Geometry index",
                [
                    range(0),
                    format!("+ {}", info.geometry_index_offset),
                    range(info.geometry_index_offset),
                ],
            ),
            inherited("Triangles", template.corners.len().to_string()),
            inherited("Vertices", template.vertex_indices.len().to_string()),
            inherited("Truncated bits", template.truncate_bits.to_string()),
            replaced("Vertex format", &format),
            replaced("Vertex buffer", &vertices),
            inherited("Bounding box limit", limit),
        ];
        let link = vec![
            Cell::new("Record"),
            meaning::object(page, maker.template_maker()),
            Cell::new(maker.id()),
        ];
        let row = |(name, values): (&str, [String; 3])| {
            [Cell::new(name)].into_iter().chain(values.map(Cell::code)).collect()
        };
        let headings = &["Value", "Template", "Instantiation", "Effective"];
        self.add(
            ("Beside its template", None),
            headings,
            [link].into_iter().chain(rows.map(row)),
            Vec::clone,
        );
    }

    /// `shape` is the record with the indices: this one, or its template.
    fn triangles(&mut self, maker: &Maker, shape: &Maker, geometry_offset: u32) {
        let (record, template) = (shape.record(), Template::decode(&shape.record()).ok());
        let indices = record.indices();
        let geometry =
            |number: usize| Some(template.as_ref()?.geometry.get(number)?.plus(geometry_offset, 0));
        let triangles =
            indices.chunks(3).enumerate().map(|(number, it)| (it.to_vec(), geometry(number)));
        let headings = &["Triangle", "A", "B", "C", "Effective geometry index", "Effective flags"];
        self.add(("Indices", Source::Indices), headings, triangles, |(corners, geometry)| {
            corners
                .iter()
                .map(Cell::code)
                .chain(geometry.iter().flat_map(|it| [Cell::code(it.index), flags(it.flags)]))
                .collect()
        });

        let (own, bits) =
            (maker.record(), record.info::<cluster::records::TriangleInfo>().truncate_bits);
        if let Ok(Some(array)) = own.array(Source::Vertices, maker.template.as_deref()) {
            let packed = own.arrays[Source::Vertices].chunks(array.element_size as usize);
            let vertices = own
                .positions(&array)
                .zip(packed)
                .enumerate()
                .map(|(at, (it, bytes))| (it, array.element(at).start, bytes.to_vec()));
            let headings = &["Row", "Index", "Position", "After truncation", "Address", "Bytes"];
            self.add(
                ("Positions", Source::Vertices),
                headings,
                vertices,
                move |((index, position), address, bytes)| {
                    vec![
                        Cell::code(index),
                        point(*position),
                        point(truncated(*position, bits)),
                        Cell::code(address),
                        hex(bytes),
                    ]
                },
            );
        }

        let words = record.arrays[Source::GeometryWords].as_chunks::<4>().0.iter().copied();
        let headings = &["Triangle", "Raw", "geometryIndex", "reserved", "geometryFlags"];
        self.add(("Geometry words", Source::GeometryWords), headings, words, |bytes| {
            let word = GeometryWord::read(bytes);
            vec![
                Cell::code(format!("{:#010x}", u32::from_le_bytes(*bytes))),
                Cell::code(word.index),
                Cell::code(word.reserved),
                flags(word.flags),
            ]
        });
        let headings = &["Triangle", "Index", "Meaning"];
        self.add(
            ("Micromap indices", Source::MicromapIndices),
            headings,
            record.micromap_indices(),
            |&index| {
                let special = usize::try_from(-1 - index)
                    .ok()
                    .and_then(|it| names::SPECIAL_MICROMAPS.get(it));
                vec![Cell::code(index), Cell::new(special.unwrap_or(&""))]
            },
        );
        let corners = record
            .bounds()
            .map(|[a, b, c, x, y, z]| [("minimum", [a, b, c]), ("maximum", [x, y, z])]);
        let headings = &["Row", "Corner", "Position"];
        self.add(
            ("Bounding box limit", Source::Bounds),
            headings,
            corners.into_iter().flatten(),
            |it| vec![Cell::new(it.0), point(it.1)],
        );
    }

    fn scene(&mut self, page: &Arc<Page>, maker: &Maker) {
        let (record, page) = (maker.record(), Arc::clone(page));
        let instances = record.instances().zip(maker.named.iter().cloned());
        let headings = &[
            "Instance",
            "Reference",
            "BLAS",
            "Custom index",
            "Mask",
            "Hit group",
            "Flags",
            "Transform",
        ];
        self.add(("Instances", Source::Contents), headings, instances, move |(instance, named)| {
            let InstanceInfo { custom_index, mask, hit_group, flags, reference } = instance.info();
            let numbers = [
                custom_index.to_string(),
                format!("{mask:#x}"),
                hit_group.to_string(),
                format!("{flags:#x}"),
                format!("{:?}", instance.transform()),
            ];
            named_object(&page, reference, named.as_deref())
                .into_iter()
                .chain(numbers.map(Cell::code))
                .collect()
        });
        let meshes = self.or_problem(record.check_instances().and_then(|()| record.meshes()));
        let triangles = meshes
            .into_iter()
            .enumerate()
            .flat_map(|(number, it)| it.triangles.into_iter().map(move |it| (number, it)));
        self.add(
            ("Triangles", Source::Contents),
            &["Row", "Geometry", "A", "B", "C"],
            triangles,
            |(geometry, corners)| {
                [Cell::code(geometry)].into_iter().chain(corners.map(point)).collect()
            },
        );
        if record.input.operation == Operation::BuildMicromaps {
            let (micromaps, headings) =
                (self.or_problem(record.micromaps()), &["Micromap", "Level", "Format", "Data"]);
            self.add(("Micromaps", Source::Contents), headings, micromaps, |(it, bits)| {
                vec![Cell::code(it.level), Cell::code(it.format), hex(bits)]
            });
        }
    }

    fn or_problem<T: Default>(&mut self, result: Result<T, cluster::Problem>) -> T {
        result.map_err(|problem| self.problems.push(problem.to_string())).unwrap_or_default()
    }
}

fn named_object(page: &Page, address: Address, maker: Option<&Maker>) -> Vec<Cell> {
    match address.non_null() {
        Some(address) => vec![Cell::code(address), meaning::object(page, maker)],
        None => vec![Cell::code("null"), Cell::new("inactive").look(Look::Weak)],
    }
}

pub fn of(page: &Arc<Page>, maker: &Arc<Maker>) -> Sheets {
    let (record, mut sheets) = (maker.record(), Sheets::default());
    if maker.command.template_was_unknown(maker.position) {
        sheets.problems.push(cluster::Problem::VerticesNotCaptured.to_string());
    } else {
        Source::ALL
            .into_iter()
            .for_each(|it| sheets.or_problem(record.check_array(it, maker.template.as_deref())));
    }
    match record.input.operation {
        Operation::BuildCluster | Operation::BuildTemplate => sheets.triangles(maker, maker, 0),
        Operation::Instantiate => match maker.template.as_deref().zip(maker.template_maker()) {
            Some((template, shape)) => {
                sheets.instantiation(page, maker, template);
                sheets.triangles(
                    maker,
                    shape,
                    record.info::<InstantiateInfo>().geometry_index_offset,
                );
            }
            None => sheets
                .problems
                .push("No valid template is known at clusterTemplateAddress.".to_owned()),
        },
        Operation::BuildBottomLevel
        | Operation::Move
        | Operation::Copy
        | Operation::GetTemplateIndices => {
            let (named, page) =
                (record.named_objects().zip(maker.named.iter().cloned()), Arc::clone(page));
            sheets.add(
                ("References", Source::References),
                &["Reference", "Address", "Object"],
                named,
                move |((address, _), it)| named_object(&page, *address, it.as_deref()),
            );
        }
        _ => sheets.scene(page, maker),
    }
    sheets
}
