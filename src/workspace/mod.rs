//! The working copy.

pub mod edit;
pub mod ignore;
pub mod settings;
pub mod validate;
