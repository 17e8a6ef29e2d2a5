//! XTbML, the Society of Actuaries' XML format.

use std::path::Path;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::soa::{Document, Entry, Part};
use crate::error::{Error, Result};
use crate::input::table::read_text;
use crate::input::text::count_lines;
use crate::limits;

pub fn read(path: &Path) -> Result<Document> {
    let text = read_text(path, limits::XML_BYTES, "Check that it is one mortality table")?;
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;

    let mut document = Document::default();
    // The `t` attribute of each open element.
    let mut open: Vec<Option<String>> = Vec::new();
    let (mut content, mut line, mut counted) = (String::new(), 1, 0);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += count_lines(&text.as_bytes()[counted..position]);
        counted = position;
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::at_line(path, line, format!("this is not valid XTbML: {cause}. Download the table again"))
        };
        match event.map_err(|cause| invalid(&cause))? {
            Event::Start(element) => {
                match element.local_name().as_ref() {
                    name if open.is_empty() && name != "XTbML" => {
                        return Err(invalid(&"it does not start with <XTbML>"));
                    }
                    _ if open.len() >= limits::XML_NESTING => return Err(invalid(&"it is nested too deeply")),
                    "Table" => document.parts.push(Part::default()),
                    _ => {}
                }
                let index = element.try_get_attribute("t").map_err(|cause| invalid(&cause))?;
                open.push(index.map(|index| index.value.trim().to_string()));
                content.clear();
            }
            Event::Text(text) => content.push_str(&text),
            Event::CData(text) => content.push_str(&text),
            Event::GeneralRef(name) => {
                content.push_str(quick_xml::escape::resolve_predefined_entity(&name).unwrap_or("?"))
            }
            Event::End(element) => {
                let (index, content) = (open.pop().flatten().unwrap_or_default(), content.trim().to_string());
                match (element.local_name().as_ref(), document.parts.last_mut()) {
                    ("TableIdentity", _) => document.identity = content,
                    ("TableName", _) => document.name = content,
                    ("ContentType", _) => document.content_type = content,
                    ("ScalingFactor", Some(part)) => part.scaling_factor = content,
                    ("MinScaleValue", Some(part)) => part.first_age = part.first_age.or(content.parse().ok()),
                    ("MaxScaleValue", Some(part)) => part.last_age = part.last_age.or(content.parse().ok()),
                    ("AxisName", Some(part)) => part.axes.push(content),
                    ("Y", Some(part)) => part.entries.push(match open.iter().flatten().next() {
                        Some(age) => Entry { line, age: age.clone(), duration: Some(index), rate: content },
                        None => Entry { line, age: index, duration: None, rate: content },
                    }),
                    _ => {}
                }
            }
            Event::Eof if open.is_empty() => return Ok(document),
            Event::Eof => return Err(invalid(&"its end is missing")),
            _ => {}
        }
    }
}
