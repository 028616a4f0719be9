//! The boundary between R and the engine. Every entry point takes one named list and returns one.

use extendr_api::prelude::*;

mod call;
mod chains;
mod fitting;
mod geometry;
mod gibbs;
mod input;
mod output;
mod partition;
mod periods;
mod posterior;
mod simulation;
mod summaries;
mod surveys;
mod theory;
mod totals;

extendr_module! {
    mod coxrs;
    use fitting;
    use geometry;
    use gibbs;
    use partition;
    use periods;
    use posterior;
    use simulation;
    use summaries;
    use theory;
    use surveys;
    use totals;
}
