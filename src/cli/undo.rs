use super::{Context, Outcome};

pub fn run(context: &Context, is_redo: bool) -> Outcome {
    context.change("the files are as they were", |workspace| {
        Ok(workspace.undo(is_redo)?)
    })
}
