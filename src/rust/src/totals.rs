//! Totals of a posterior's intensity over regions.

use coxrs_engine::Result;
use coxrs_engine::geometry::{Cells, Overlay};
use coxrs_engine::posterior::{Summand, draw_totals};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::Input;
use crate::output::Output;
use crate::record;

impl Input {
    pub fn summands(&self, name: &str) -> Result<Vec<Summand>> {
        let pieces = self.list(name)?;
        let (rows, cells) = (pieces.indices("row")?, pieces.indices("cell")?);
        let (groups, weights) = (pieces.indices("group")?, pieces.numbers("weight")?);
        let summand = |k: usize| Summand {
            row: rows[k],
            cell: cells[k],
            group: groups[k],
            weight: weights[k],
        };
        Ok((0..rows.len()).map(summand).collect())
    }
}

/// The pieces into which a grid and a partition cut the parts of some regions that are in a window.
#[extendr]
fn engine_pieces(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let window = input.window("window")?;
        let cells = Cells::new(input.grid("grid")?, &window);
        let partition = input.partition("partition")?;
        let regions = input.lists("regions")?;
        let regions = regions.iter().map(Input::as_window).collect::<Result<Vec<_>>>()?;
        let pieces = input.run(|control| {
            let mut pieces = Vec::new();
            for (number, region) in regions.iter().enumerate() {
                control.check()?;
                let own = Overlay::clipped(region, (&window, &cells), &partition);
                pieces.extend(own.into_iter().map(|piece| (number, piece)));
            }
            Ok(pieces)
        })?;
        Ok(record! {
            group: Output::indices(pieces.iter().map(|piece| piece.0)),
            cell: Output::indices(pieces.iter().map(|piece| piece.1.cell as usize)),
            element: Output::indices(pieces.iter().map(|piece| piece.1.element as usize)),
            area: pieces.iter().map(|piece| piece.1.area).collect::<Vec<_>>(),
        })
    })
}

/// The total of each group of pieces, for each draw in turn.
#[extendr]
fn engine_draw_totals(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (design, coefficients) = (input.matrix("design")?, input.matrix("coefficients")?);
        let factors = input.optional("factors", Input::matrix)?;
        let summands = input.summands("pieces")?;
        let count = input.count("groups")?;
        let totals = input.run(|control| {
            draw_totals((&design, &coefficients), factors.as_ref(), (&summands, count), control)
        })?;
        Ok(Output::Pieces(totals))
    })
}

extendr_module! {
    mod totals;
    fn engine_pieces;
    fn engine_draw_totals;
}
