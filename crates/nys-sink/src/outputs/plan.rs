use std::fmt;

use kernel_exact::{Limits, Points};
use linear_operator::{Direction, LinearOperator, products_from_apply_matrix};

use super::scaled::ScaledPlan;
use super::vertex::VertexPlan;
use crate::error::{Error, one_each};
use crate::problem::support::Support;

/// A transport plan, in factored or sparse form, with a row for each source point and a column for each target
/// point, in the user's order.
///
/// It is a [`LinearOperator`]: a product with a vector or a matrix carries labels or features from
/// the target to the source, and the transpose carries them back. Divide by a point's weight to get
/// its average. A balanced plan has exact marginals, up to the rounding error of its operator. A
/// Nyström or Taylor plan can have negative entries, whose sum the bounds keep small.
///
/// ```
/// use nys_sink::{Cloud, LinearOperator, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![5.0, 4.0], 1)?;
/// let plan = Solver::new().eta(50.0).solve(&source, &target)?.plan()?;
///
/// let mut labels = [0.0; 2];
/// plan.apply(&[10.0, 20.0], &mut labels);
/// assert!((labels[0] / 0.5 - 20.0).abs() < 1e-6);
/// assert_eq!(plan.best_matches(1)?.indices(), [1, 0]);
/// # Ok::<(), nys_sink::Error>(())
/// ```
pub struct Plan {
    pub(super) form: Form,
    pub(super) positions: Positions,
}

/// Where the maps take the points of its rows and columns to be.
#[derive(Clone)]
pub(super) enum Positions {
    /// As in the problem.
    Own,
    Other([Points; 2]),
    Nowhere,
}

#[derive(Clone)]
pub(crate) enum Form {
    Scaled(ScaledPlan),
    Vertex(VertexPlan),
}

impl Plan {
    pub(crate) fn new(form: Form) -> Self {
        Self { form, positions: Positions::Own }
    }

    /// The same plan from the target back to the source. It shares this one's memory.
    ///
    /// ```
    /// use nys_sink::{Cloud, Solver};
    ///
    /// let source = Cloud::new(vec![0.0, 1.0], 1)?;
    /// let target = Cloud::new(vec![7.0], 1)?;
    /// let back = Solver::new().solve(&source, &target)?.plan()?.transposed();
    /// assert!((back.barycentric_map()?[0] - 0.5).abs() < 1e-9);
    /// # Ok::<(), nys_sink::Error>(())
    /// ```
    #[must_use]
    pub fn transposed(&self) -> Self {
        let form = match &self.form {
            Form::Scaled(plan) => Form::Scaled(plan.transposed()),
            Form::Vertex(plan) => Form::Vertex(plan.transposed()),
        };
        let mut positions = self.positions.clone();
        if let Positions::Other(sides) = &mut positions {
            sides.reverse();
        }
        Self { form, positions }
    }

    /// The same entries, with maps between these positions of the points, such as those behind a matrix of
    /// costs. Their dimensions may differ. A point that sends no mass, or a new one, takes the image of the nearest
    /// that does.
    ///
    /// # Errors
    /// Unless there is one for each row and one for each column.
    pub fn between(&self, source: &Points, target: &Points) -> Result<Self, Error> {
        one_each("positions", source.len(), self.rows())?;
        one_each("positions", target.len(), self.columns())?;
        Ok(Self {
            form: self.form.clone(),
            positions: Positions::Other([source.clone(), target.clone()]),
        })
    }

    /// The same entries with no maps, for a problem whose points only stand in for something else.
    #[must_use]
    pub fn without_points(&self) -> Self {
        Self { form: self.form.clone(), positions: Positions::Nowhere }
    }

    /// That of the rows, and that of the columns.
    pub(super) fn supports(&self) -> [&Support; 2] {
        match &self.form {
            Form::Scaled(plan) => {
                [plan.side(), plan.side().other()].map(|side| plan.dual().support(side))
            }
            Form::Vertex(plan) => plan.supports(),
        }
    }

    pub(super) fn check_memory(
        &self,
        output: &'static str,
        bytes: f64,
        remedy: &'static str,
    ) -> Result<(), Error> {
        let budget = match &self.form {
            Form::Scaled(plan) => plan.dual().posed.settings.max_memory,
            Form::Vertex(plan) => plan.max_memory,
        };
        Ok(Limits::new().with_max_memory(budget).check_memory_of(output, bytes, remedy)?)
    }
}

impl LinearOperator<f64> for Plan {
    fn rows(&self) -> usize {
        self.supports()[0].cloud.len()
    }

    fn columns(&self) -> usize {
        self.supports()[1].cloud.len()
    }

    products_from_apply_matrix!(f64);

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        let (outputs, inputs) = direction.output_input(self.rows(), self.columns());
        assert_eq!(
            (input.len(), output.len()),
            (inputs * width, outputs * width),
            "wrong matrix shape"
        );
        match (&self.form, direction) {
            (Form::Scaled(plan), _) => plan.apply_matrix(direction, input, width, output),
            (Form::Vertex(plan), Direction::Forward) => plan.apply(input, width, output),
            (Form::Vertex(plan), Direction::Transpose) => {
                plan.transposed().apply(input, width, output)
            }
        }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Plan")
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .finish_non_exhaustive()
    }
}
