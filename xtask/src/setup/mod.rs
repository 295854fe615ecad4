//! Installs what a command needs and the machine lacks.
