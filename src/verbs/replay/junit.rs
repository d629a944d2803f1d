//! `replay --junit`: a test case for each trace.

use std::io::{self, Write};

use cluster::printable;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Verdict, table};
use crate::outcome::{Failure, Status, shown};
use traces::OutputFile;

pub fn write(output: OutputFile, verdicts: &[Verdict<'_>]) -> Result<(), Failure> {
    document(output.file()?, verdicts).map_err(|error| output.failure(error))?;
    Ok(output.finish()?)
}

/// A fault of the driver or the program is a failure; not being able to replay at all is an error.
fn element_name(verdict: &Verdict<'_>) -> Option<&'static str> {
    match verdict.status {
        Status::FINE => None,
        Status::ERRORS_FOUND | Status::DEVICE_LOST => Some("failure"),
        _ => Some("error"),
    }
}

/// XML has no way at all to hold some characters.
fn xml_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn case<W: Write>(writer: &mut Writer<W>, verdict: &Verdict<'_>) -> io::Result<()> {
    let (name, time) =
        (xml_text(&shown(verdict.trace)), format!("{:.3}", verdict.time.as_secs_f64()));
    let class = format!(
        "clastrace.{}",
        verdict.report.start.as_ref().map_or("replay", |start| start.backend.name())
    );
    let lines: Vec<_> = table::findings(verdict)
        .iter()
        .chain(&verdict.stopped)
        .map(|line| xml_text(line))
        .collect();
    let first_fault =
        verdict.report.notes.iter().find(|note| note.severity != replayer::Severity::Omission);
    let message = verdict
        .stopped
        .clone()
        .or(first_fault.map(ToString::to_string))
        .unwrap_or(verdict.summary().to_owned());
    let attributes = [("name", name.as_str()), ("classname", &class), ("time", &time)];
    writer.create_element("testcase").with_attributes(attributes).write_inner_content(
        |writer| {
            let element = match element_name(verdict) {
                Some(name) => writer.create_element(name).with_attributes([
                    ("type", verdict.summary()),
                    ("message", &xml_text(&message)),
                ]),
                None => writer.create_element("system-out"),
            };
            element.write_text_content(BytesText::new(&lines.join("\n"))).map(drop)
        },
    )?;
    Ok(())
}

fn document(out: impl Write, verdicts: &[Verdict<'_>]) -> io::Result<()> {
    let count = |name| {
        verdicts.iter().filter(|verdict| element_name(verdict) == Some(name)).count().to_string()
    };
    let (tests, failures, errors) = (verdicts.len().to_string(), count("failure"), count("error"));
    let time =
        format!("{:.3}", verdicts.iter().map(|verdict| verdict.time.as_secs_f64()).sum::<f64>());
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
                verdicts.iter().try_for_each(|verdict| case(writer, verdict))
            })
            .map(drop)
    })?;
    writeln!(writer.get_mut())
}
