// Prints the GFLOP/s of SVT's hottest kernel and of independent multiply-adds, in single precision.
// The arguments are the observed offsets of the array.
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "hankelbit/hankel/hankel.hpp"
#include "hankelbit/hankel/masked_matrix.hpp"

using namespace hankelbit;

template <class Work>
double gigaflops(double operations, Work work) {
  constexpr int kRepeats = 2000;
  const auto started = std::chrono::steady_clock::now();
  for (int i = 0; i < kRepeats; ++i) work();
  const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - started;
  return operations * kRepeats / taken.count();
}

int main(int count, char** arguments) {
  Eigen::Array<bool, Eigen::Dynamic, 1> observed;
  observed.setConstant(std::atoi(arguments[count - 1]) + 1, false);
  for (int k = 1; k < count; ++k) observed[std::atoi(arguments[k])] = true;
  const Mask mask = lift(observed);
  const detail::MaskPattern pattern(mask);
#if defined(EIGEN_VECTORIZE_AVX)
  const Vector<float> entries = Vector<float>::Ones(pattern.forward.values());
  detail::ColumnPanel in, out;
  in.resize(mask.cols()), out.resize(mask.rows());
  const auto& product = pattern.forward;
#else
  const Vector<float> entries = Vector<float>::Ones(mask.count());
  detail::Panel<float> in = detail::Panel<float>::Ones(mask.cols(), detail::kPanelWidth), out = in;
  const auto& product = pattern.by_row;
#endif
  const double operations = 8.0 * detail::kPanelWidth * double(mask.count());

  using Register = detail::Pack<float>;
  constexpr int kChains = 12, kSteps = 400;
  volatile float factor = 0.5f, sink = 0;
  double kernel = 0, peak = 0;
  for (int round = 0; round < 50; ++round) {
    kernel = std::max(kernel, gigaflops(operations, [&] {
                        product.multiply(entries, in, out, false);
                        asm volatile("" ::: "memory");
                      }));
    peak = std::max(peak, gigaflops(2.0 * Register::SizeAtCompileTime * kChains * kSteps, [&] {
                      const Register f = Register::Constant(float(factor));
                      Register chains[kChains], total = f;
                      for (int c = 0; c < kChains; ++c) chains[c] = f + float(c);
                      for (int step = 0; step < kSteps; ++step) {
#pragma GCC unroll 12
                        for (Register& chain : chains) chain = chain * f + f;
                      }
                      for (const Register& chain : chains) total += chain;
                      sink = sink + total.sum();
                    }));
  }
  std::printf("%g %g\n", kernel, peak);
}
