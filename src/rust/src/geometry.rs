//! Windows and grids from R, and the measurements that R needs of them.

use coxrs_engine::Result;
use coxrs_engine::geometry::{Cells, Grid, Points, Rectangle, Tiling, Window};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::{Input, damaged};
use crate::output::Output;
use crate::record;

impl Input {
    fn coordinates(&self) -> Result<Points> {
        let points = Points { x: self.numbers("x")?, y: self.numbers("y")? };
        if points.x.len() == points.y.len() { Ok(points) } else { Err(damaged("y")) }
    }

    pub fn points(&self, name: &str) -> Result<Points> {
        self.list(name)?.coordinates()
    }

    fn rectangle(&self, name: &str) -> Result<Rectangle> {
        let [left, right, bottom, top] = self.numbers(name)?[..] else { return Err(damaged(name)) };
        Ok(Rectangle { left, right, bottom, top })
    }

    pub fn tiling(&self, name: &str) -> Result<Tiling> {
        let tiling = self.list(name)?;
        Ok(Tiling { x: tiling.numbers("x")?, y: tiling.numbers("y")? })
    }

    pub fn grid(&self, name: &str) -> Result<Grid> {
        let grid = self.list(name)?;
        Ok(Grid { frame: grid.rectangle("frame")?, nx: grid.count("nx")?, ny: grid.count("ny")? })
    }

    pub fn window(&self, name: &str) -> Result<Window> {
        self.list(name)?.as_window()
    }

    pub fn as_window(&self) -> Result<Window> {
        Ok(match self.text("type")?.as_str() {
            "rectangle" => Window::rectangle(self.rectangle("frame")?),
            "polygonal" => Window::polygon(
                &self.lists("rings")?.iter().map(Self::coordinates).collect::<Result<Vec<_>>>()?,
            ),
            _ => {
                let inside: Vec<bool> =
                    self.numbers("inside")?.into_iter().map(|flag| flag == 1.0).collect();
                Window::mask(&self.tiling("pixels")?, &inside)
            }
        })
    }
}

/// The points that lie outside the window, and the number of duplicates.
#[extendr]
fn engine_inspect(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (points, window) = (input.points("points")?, input.window("window")?);
        let duplicates = input.flag("duplicates")?.then(|| points.duplicates());
        let outside = (0..points.len()).filter(|&k| !window.covers(points.x[k], points.y[k]));
        Ok(record! { outside: Output::indices(outside), duplicates: duplicates })
    })
}

/// The ends of each edge of the window's boundary.
#[extendr]
fn engine_edges(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let window = input.window("window")?;
        let edges = || window.edges().items().iter();
        Ok(
            record! { from: edges().map(|edge| edge.from).collect::<Points>(), to: edges().map(|edge| edge.to).collect::<Points>() },
        )
    })
}

/// The distance from each point to the window's boundary.
#[extendr]
fn engine_boundary_distance(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (points, window) = (input.points("points")?, input.window("window")?);
        Ok(points
            .iter()
            .map(|(x, y)| window.boundary_distance(x, y, f64::INFINITY))
            .collect::<Vec<_>>()
            .into())
    })
}

/// The cells that meet the window, with a surface's integrals over them and the cells of some
/// points.
#[extendr]
fn engine_cells(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let window = input.window("window")?;
        let cells = Cells::new(input.grid("grid")?, &window);
        let masses = input
            .optional("surface", Input::surface)?
            .map(|surface| surface.masses(&window, &cells));
        let holders = input
            .optional("points", Input::points)?
            .map(|points| cells.locate(&points, window.tolerance()));
        let Points { x, y } = cells.centres();
        Ok(record! {
            index: Output::indices(cells.indices),
            x: x,
            y: y,
            area: cells.areas,
            mass: masses,
            holder: holders.map(Output::indices),
        })
    })
}

extendr_module! {
    mod geometry;
    fn engine_inspect;
    fn engine_edges;
    fn engine_boundary_distance;
    fn engine_cells;
}
