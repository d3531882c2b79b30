// Lanczos, Jacobi and the Ritz block, each by itself, on repeated and clustered values.
#include <doctest/doctest.h>

#include "hankelbit/hankel/masked_matrix.hpp"
#include "hankelbit/linalg/lanczos.hpp"
#include "hankelbit/linalg/ritz_block.hpp"
#include "instances.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

namespace {

using Values = std::vector<double>;

// The four leading singular values of each test matrix: distinct, repeated, in pairs, clustered,
// and widely spread.
const Values kSpectra[] = {{9, 7, 5, 3},
                           {5, 5, 5, 5},
                           {8, 8, 3, 3},
                           {5.0003, 5.0002, 5.0001, 5},
                           {5 + 3e-9, 5 + 2e-9, 5 + 1e-9, 5},
                           {100, 3, 3, 3}};

// U·diag(values)·Vᴴ, where U and V are Fourier matrices with scrambled phases.
template <class Real>
Matrix<Real> with_values(Index rows, Index cols, const Values& values) {
  const auto vector = [](Index i, Index k, Index size) {
    return std::polar(1 / std::sqrt(double(size)),
                      double(i * i) + 2 * kPi * double(i * k) / double(size));
  };
  Matrix<Real> matrix(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) {
      std::complex<double> sum = 0;
      for (Index k = 0; k < Index(values.size()); ++k)
        sum += values[k] * vector(i, k, rows) * std::conj(vector(j, k, cols));
      matrix(i, j) = std::complex<Real>(sum);
    }
  }
  return matrix;
}

Values over_a_floor(Values values) {
  for (int k = 0; k < 40; ++k) values.push_back(1 - 0.01 * k);
  return values;
}

// Checks that the columns are orthonormal eigenvectors of `gram`, to a tolerance relative to its
// largest eigenvalue.
template <class Real>
void check_eigenvectors(const Matrix<Real>& gram, const Matrix<Real>& vectors, const Values& values,
                        double tolerance) {
  Matrix<Real> image, products;
  multiply(gram, vectors, image);
  inner_products(vectors, vectors, products);
  for (Index k = 0; k < vectors.cols(); ++k) {
    add_scaled<Real>(Real(-values[k]), column_of(vectors, k), column_of(image, k), image.rows());
    CHECK(norm(column_of(image, k), image.rows()) <= tolerance * values[0]);
    for (Index j = 0; j < vectors.cols(); ++j)
      CHECK(std::abs(products(j, k) - Real(j == k)) < tolerance);
  }
}

Values squared(Values values) {
  for (double& value : values) value *= value;
  return values;
}

template <class Real>
constexpr double kTolerance = std::is_same_v<Real, float> ? 1e-5 : 1e-11;

}  // namespace

TEST_CASE_TEMPLATE("Jacobi diagonalises", Real, float, double) {
  for (Values values : kSpectra) {
    for (Index size = kMaxJacobiSize; size > 0; --size, values.pop_back()) {
      const Matrix<Real> gram = with_values<Real>(size, size, values);
      Matrix<Real> vectors = gram;
      RealArray<Real> found;
      jacobi_eigen(vectors, found);
      for (Index k = 0; k < size; ++k)
        CHECK(std::abs(found[k] - values[k]) < kTolerance<Real> / 10 * values[0]);
      check_eigenvectors(gram, vectors, values, kTolerance<Real> / 10);
    }
  }
  Matrix<Real> zero = Matrix<Real>::Zero(3, 3), vectors = zero;
  RealArray<Real> found;
  jacobi_eigen(vectors, found);
  check_eigenvectors(zero, vectors, {found[0], found[1], found[2]}, 1e-30);
}

TEST_CASE_TEMPLATE("Lanczos finds every copy of a value above the threshold", Real, float, double) {
  for (const Values& values : kSpectra) {
    const Matrix<Real> matrix = with_values<Real>(130, 120, over_a_floor(values));
    Lanczos<Real> lanczos(matrix, 2, kTolerance<Real>);
    REQUIRE(lanczos.solve({}) == Status::ok);
    Values found = lanczos.values();
    REQUIRE(found.size() == values.size());
    Matrix<Real> gram;
    multiply(matrix, adjoint_of(matrix), gram);
    check_eigenvectors<Real>(gram, lanczos.left(), squared(found), 10 * kTolerance<Real>);
    std::sort(found.rbegin(), found.rend());
    for (std::size_t k = 0; k < values.size(); ++k)
      CHECK(std::abs(found[k] - values[k]) < 10 * kTolerance<Real> * values[0]);
  }
}

TEST_CASE_TEMPLATE("filtering and extracting a Ritz block converges", Real, float, double) {
  for (const Values& values : kSpectra) {
    const Matrix<Real> matrix = with_values<Real>(60, 53, over_a_floor(values));
    MaskedMatrix<Real> product(Mask::Constant(60, 53, true));
    product.assign(product.gather(matrix));
    Matrix<Real> gram;
    inner_products(matrix, matrix, gram);
    for (const Index width : {4, 7, 16}) {
      RitzBlock<Real> block;
      block.resize(53, width);
      block.extract(product);
      CHECK(block.worst_residual(4) > 0.1);
      for (int sweep = 0; sweep < 14; ++sweep) {
        block.filter(product, 1, 1, false, true);
        block.extract(product);
      }
      const Values squares = squared(values);
      for (Index k = 0; k < 4; ++k)
        CHECK(std::abs(block.squares()[k] - squares[k]) < kTolerance<Real> * squares[0]);
      CHECK(block.worst_residual(4) < kTolerance<Real> * squares[0]);
      check_eigenvectors(gram, copy_columns<Real>(block.right(), 0, 4), squares, kTolerance<Real>);
    }
  }
}

TEST_CASE("a Ritz block wider than the rank stays orthonormal") {
  const Matrix<double> matrix = with_values<double>(20, 20, {3, 3});
  MaskedMatrix<double> product(Mask::Constant(20, 20, true));
  product.assign(product.gather(matrix));
  RitzBlock<double> block;
  block.resize(20, 8);
  // With so low an edge the filter is a multiple of AᴴA, which leaves the block only two
  // directions.
  block.filter(product, 1, 1e-30, false, false);
  block.extract(product);
  Matrix<double> gram;
  inner_products(matrix, matrix, gram);
  check_eigenvectors(gram, block.right(), {9, 9, 0, 0, 0, 0, 0, 0}, 1e-12);
}
