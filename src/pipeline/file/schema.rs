//! The pipeline's JSON Schema. Only the tests derive it from the types, which keeps that code out of users' builds.

pub const SCHEMA: &str = include_str!("../../../pipelines/pipeline.schema.json");

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::SCHEMA;
    use crate::pipeline::file::PipelineFile;

    fn of_the_types() -> String {
        // Draft 7 is the latest that every YAML editor reads.
        let generator = schemars::generate::SchemaSettings::draft07().into_generator();
        let mut schema = generator.into_root_schema_for::<PipelineFile>().to_value();
        // Flows from another system take the place of the policies.
        schema["else"] = json!({ "required": std::mem::replace(&mut schema["required"], json!(["version"])) });
        schema["if"] = json!({ "required": ["ifrs17"], "properties": { "ifrs17": { "required": ["cashflows"] } } });
        format!("{schema:#}\n")
    }

    #[test]
    fn the_stored_schema_is_that_of_the_types() {
        if std::env::var_os("CADANGAN_WRITE_SCHEMA").is_some() {
            std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines/pipeline.schema.json"), of_the_types())
                .unwrap();
            return;
        }
        assert!(SCHEMA == of_the_types(), "run `CADANGAN_WRITE_SCHEMA=1 cargo test --lib schema`");
    }
}
