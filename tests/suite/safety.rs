//! Nothing is lost, whatever the disk, the folder or another site does.

#[path = "../fuzz/targets/arrival.rs"]
mod arrival;
mod compaction;
mod copies;
mod crashes;
mod faulty;
mod flushing;
mod hostile;
mod journal;
mod machine;
mod moves;
mod odd_disks;
mod pages;
mod simulation;
mod turns;
mod typist;
mod upgrade;
