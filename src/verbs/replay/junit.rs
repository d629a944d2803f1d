//! `replay --junit`: a test case for each trace.

use std::io::{self, Write};

use cluster::printable;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use traces::OutputFile;

use super::result::ReplayResult;
use super::table;
use crate::outcome::{Failure, Status, shown};

pub fn write(output: OutputFile, results: &[ReplayResult<'_>]) -> Result<(), Failure> {
    document(output.file()?, results).map_err(|error| output.failure(error))?;
    Ok(output.finish()?)
}

/// A fault of the driver or the program is a failure; not being able to replay at all is an error.
fn element_name(result: &ReplayResult<'_>) -> Option<&'static str> {
    match result.status {
        Status::FINE => None,
        Status::ERRORS_FOUND | Status::DEVICE_LOST => Some("failure"),
        _ => Some("error"),
    }
}

/// XML has no way at all to hold some characters.
fn xml_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn case<W: Write>(writer: &mut Writer<W>, result: &ReplayResult<'_>) -> io::Result<()> {
    let name = xml_text(&shown(result.trace));
    let time = format!("{:.3}", result.time.as_secs_f64());
    let class = format!(
        "clastrace.{}",
        result.report.start.as_ref().map_or("replay", |start| start.backend.name())
    );
    let lines: Vec<_> =
        table::findings(result).iter().chain(&result.stopped).map(|line| xml_text(line)).collect();
    let first_fault =
        result.report.notes.iter().find(|note| note.severity != replayer::Severity::Omission);
    let message = result
        .stopped
        .clone()
        .or(first_fault.map(ToString::to_string))
        .unwrap_or(result.summary().to_owned());
    let attributes = [("name", name.as_str()), ("classname", &class), ("time", &time)];
    writer.create_element("testcase").with_attributes(attributes).write_inner_content(
        |writer| {
            let element = match element_name(result) {
                Some(name) => writer.create_element(name).with_attributes([
                    ("type", result.summary()),
                    ("message", &xml_text(&message)),
                ]),
                None => writer.create_element("system-out"),
            };
            element.write_text_content(BytesText::new(&lines.join("\n"))).map(drop)
        },
    )?;
    Ok(())
}

fn document(out: impl Write, results: &[ReplayResult<'_>]) -> io::Result<()> {
    let count = |name| {
        results.iter().filter(|result| element_name(result) == Some(name)).count().to_string()
    };
    let tests = results.len().to_string();
    let failures = count("failure");
    let errors = count("error");
    let time =
        format!("{:.3}", results.iter().map(|result| result.time.as_secs_f64()).sum::<f64>());
    let totals = [
        ("name", "clastrace replay"),
        ("tests", &tests),
        ("failures", &failures),
        ("errors", &errors),
        ("time", &time),
    ];
    let mut writer = Writer::new_with_indent(out, b' ', 2);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    writer.create_element("testsuites").with_attributes(totals).write_inner_content(|writer| {
        let suite = writer.create_element("testsuite").with_attributes(totals);
        suite
            .write_inner_content(|writer| {
                results.iter().try_for_each(|result| case(writer, result))
            })
            .map(drop)
    })?;
    writeln!(writer.get_mut())
}
