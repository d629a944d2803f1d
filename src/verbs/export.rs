//! `clastrace export`

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use cluster::model::Model;
use cluster::{Frames, counted};
use gpu::layer::tell;
use replayer::export::{c, gltf};
use traces::{Depth, Outline, OutputFile, Selection, Trace, unwritable};

use crate::outcome::{Failure, Outcome, Status, shown};
use crate::progress::Meter;
use crate::selectors::Selectors;
use crate::trace_file;

/// How many of the things that a program leaves out are named on the terminal.
const LISTED_OMISSIONS: u64 = 10;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A folder with a C program that issues the same commands
    C,
    /// The geometry of one frame; binary if the name ends in .glb
    Gltf,
}

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    #[arg(long, value_enum)]
    format: Format,
    /// The folder for C, or the file for glTF
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Only these frames, such as 200,301-305; glTF takes one [default: all for C, the last for glTF]
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut trace = trace_file::open(&arguments.trace)?;
    trace_file::require_command(&arguments.trace, &trace, arguments.frames.as_ref())?;
    let excerpt =
        arguments.selectors.excerpt(&arguments.trace, &mut trace, arguments.frames.as_ref())?;
    let mut chosen = excerpt.as_ref().map(|it| trace_file::open(it.path())).transpose()?;
    let meter = Meter::of_trace("exporting", &trace);
    let contents = match arguments.format {
        Format::C => export_c(arguments, chosen.as_mut().unwrap_or(&mut trace)),
        Format::Gltf => export_gltf(arguments, chosen.as_mut().unwrap_or(&mut trace)),
    }?;
    drop(meter);
    tell(format!("wrote {} ({contents})", shown(&arguments.output)));
    Ok(trace_file::conclude(&arguments.trace, &trace))
}

fn export_gltf(
    Arguments { trace: path, output, frames, .. }: &Arguments,
    trace: &mut Trace,
) -> Result<String, Failure> {
    let frame = match frames.as_ref().map(Frames::ranges) {
        None => trace.summary().start_of_last_frames(1),
        Some([only]) if only.start() == only.end() => *only.start(),
        Some(_) => {
            return Err(Failure::new(
                Status::BAD_INPUT,
                "glTF holds one frame; give --frames one number",
            ));
        }
    };
    let file = OutputFile::beside_traces(output, &[path])?;
    let records = Outline::read(trace).and_then(|outline| {
        outline.linked_records(trace, (&outline.frame(frame), Depth::Contents), |_, _, _| ())
    });
    let model = Model::of_frame(&records.map_err(|error| Failure::of_file(path, error))?);
    if model.placements.is_empty() {
        return Err(trace_file::lacks(
            path,
            trace,
            format!("has no valid triangle in frame {frame}; choose another with --frames"),
        ));
    }
    let document = gltf::Document::new(&model);
    let bytes = match output.extension().is_some_and(|it| it.eq_ignore_ascii_case("glb")) {
        true => document.to_binary().ok_or(Failure::of_file(
            output,
            "would be over the 4 GiB that a .glb holds; use .gltf",
        ))?,
        false => document.to_text(),
    };
    file.file()?.write_all(&bytes).map_err(|error| file.failure(error))?;
    file.finish()?;
    let triangles =
        model.solids.iter().flat_map(|it| &it.pieces).map(|it| it.triangles.len() as u64).sum();
    Ok(format!(
        "frame {frame}, {}, {}",
        counted(triangles, "triangle"),
        counted(model.placements.len() as u64, "instance")
    ))
}

/// Files of those names are replaced only in a folder that an export made.
fn refuse_other_project(folder: &Path) -> Result<(), Failure> {
    let is_ours = fs::read(folder.join(c::SOURCE_FILE))
        .is_ok_and(|it| it.starts_with(c::SOURCE_HEADER.as_bytes()));
    let mut names = c::FIXED_FILES.iter().map(|it| it.0).chain([c::SOURCE_FILE, c::DATA_FILE]);
    match names.find(|name| !is_ours && folder.join(name).exists()) {
        Some(name) => {
            Err(Failure::of_file(folder, format!("has a {name} of its own; choose another folder")))
        }
        None => Ok(()),
    }
}

fn export_c(
    Arguments { trace: path, output: folder, frames, .. }: &Arguments,
    trace: &mut Trace,
) -> Result<String, Failure> {
    refuse_other_project(folder)?;
    fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))?;
    let open = |name: &str| OutputFile::beside_traces(&folder.join(name), &[path]);
    let source = open(c::SOURCE_FILE)?;
    let data = open(c::DATA_FILE)?;
    // It is never finished, and so goes away again.
    let excerpt = open(c::DATA_FILE)?;
    let mut trimmed = None;
    if frames.is_some() {
        let mut selection = Selection { frames: frames.clone(), ..Selection::default() };
        traces::trim(trace, excerpt.file()?, &mut selection)
            .map_err(|it| trace_file::failure(it, path, &data))?;
        trimmed = Some(trace_file::open(excerpt.temporary_path())?);
    }

    let mut omissions = 0;
    let mut omit = |line: String| {
        omissions += 1;
        if omissions <= LISTED_OMISSIONS {
            tell(format!("warning: {line}"));
        }
    };
    let source_file = BufWriter::new(source.file()?);
    let data_file = BufWriter::new(data.file()?);
    let commands = c::export(trimmed.as_mut().unwrap_or(trace), source_file, data_file, &mut omit);
    let commands = commands.map_err(|error| trace_file::failure(error, path, &data))?;
    let mut files = vec![source, data];
    for (name, text) in c::FIXED_FILES {
        let file = files.push_mut(open(name)?);
        file.file()?.write_all(text.as_bytes()).map_err(|error| file.failure(error))?;
    }
    files.into_iter().try_for_each(OutputFile::finish)?;
    Ok(format!(
        "{}, {}; build it with CMake",
        counted(commands.into(), "command"),
        counted(omissions, "omission")
    ))
}
