//! A function made of cubic pieces.

#[derive(Debug, PartialEq)]
pub(crate) struct Cubics {
    pub knots: Vec<f64>,
    /// Taylor coefficients about each piece's origin: the piece before the knots, those between, and the
    /// one after.
    pub pieces: Vec<[f64; 4]>,
}

impl Cubics {
    pub fn piece_at(&self, x: f64) -> usize {
        self.knots.partition_point(|&knot| knot <= x)
    }

    pub fn origin(&self, piece: usize) -> f64 {
        self.knots[piece.saturating_sub(1)]
    }

    /// Where a piece begins and ends.
    pub fn span(&self, piece: usize) -> [f64; 2] {
        let from = piece
            .checked_sub(1)
            .map_or(f64::NEG_INFINITY, |before| self.knots[before]);
        [
            from,
            self.knots.get(piece).copied().unwrap_or(f64::INFINITY),
        ]
    }

    pub fn at<D: crate::Scalar>(&self, x: D, place: f64) -> D {
        let piece = self.piece_at(place);
        let [value, slope, square, cubic] = self.pieces[piece];
        let offset = x - self.origin(piece);
        ((offset * cubic + square) * offset + slope) * offset + value
    }
}
