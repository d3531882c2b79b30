// Correlates packed signs without unpacking them. A bit plane holds one channel's I or Q over many
// snapshots, with one bit for each. For two planes a and b,
//   Σ sign_a·sign_b = snapshots − 2·popcount(a XOR b).
#pragma once

#include <bitset>
#include <cstring>
#include <vector>

#include "hankelbit/compiler/extensions.hpp"
#include "hankelbit/types.hpp"

namespace hankelbit::detail {

class SignPlanes {
 public:
  static constexpr Index kSnapshots = 4096;  // per call, so that 64 planes fit in the L1 cache

  explicit SignPlanes(Index parts = 0)
      : parts_(parts), bytes_((parts + 7) / 8), planes_((parts + 63) / 64 * 64) {}

  /// Adds Σ sign_a·sign_b to gram(a, b) for a ≥ b, over at most kSnapshots.
  HANKELBIT_SHARED_KERNEL void correlate(const std::uint8_t* bits, Index count,
                                         RealMatrix<double>& gram) {
    for (Index first = 0; first < parts_; first += 64) {
      gather(bits + first / 8, count, count * bytes_ - first / 8, &planes_[first]);
      transpose(&planes_[first]);
    }
    for (Index b = 0; b < parts_; ++b) {
      gram(b, b) += double(count);
      for (Index a = b + 1; a < parts_; ++a)
        gram(a, b) += double(count - 2 * differing(planes_[a], planes_[b]));
    }
  }

 private:
  using Word = std::uint64_t;
  static constexpr int kWords = kSnapshots / 64;
  struct alignas(64) Plane {
    Word word[kWords];
  };

  // Copies 64 bits from each snapshot, and zeros beyond the last snapshot. The order of the
  // snapshots does not affect the sums.
  void gather(const std::uint8_t* bits, Index count, Index available, Plane* rows) const {
    const Index whole = available < 8 ? 0 : std::min(count, (available - 8) / bytes_ + 1);
    Index n = 0;
    for (; n + kWords <= whole; n += kWords) {
      HANKELBIT_UNROLL
      for (int k = 0; k < kWords; ++k)
        std::memcpy(&rows[n / kWords].word[k], bits + (n + k) * bytes_, 8);
    }
    for (; n < kSnapshots; ++n) {
      Word& word = rows[n / kWords].word[n % kWords] = 0;
      if (n < count)
        std::memcpy(&word, bits + n * bytes_, std::min<Index>(8, available - n * bytes_));
    }
  }

  // Transposes kWords matrices of 64 × 64 bits at once, by swapping ever smaller blocks.
  static void transpose(Plane* rows) {
    Word mask = 0xFFFFFFFF;
    for (int half = 32; half > 0; half /= 2, mask ^= mask << half) {
      for (int row = 0; row < 64; ++row) {
        if ((row & half) == 0) swap_blocks(rows[row].word, rows[row + half].word, half, mask);
      }
    }
  }

  static void swap_blocks(Word* __restrict upper, Word* __restrict lower, Word half, Word mask) {
    for (int k = 0; k < kWords; ++k) {
      const Word change = ((upper[k] >> half) ^ lower[k]) & mask;
      upper[k] ^= change << half, lower[k] ^= change;
    }
  }

  // Counts the bits in which two planes differ. Carry-save adders first reduce every sixteen words
  // to five, of weights 1, 1, 2, 4 and 8. That step vectorises, and saves most of the popcounts.
  static Index differing(const Plane& a, const Plane& b) {
    constexpr int kFolded = kWords / 16;
    const auto add = [](Word& sum, Word x, Word y) {
      const Word either = sum ^ x, carry = (sum & x) | (either & y);
      sum = either ^ y;
      return carry;
    };
    Word folded[5][kFolded];
    for (int k = 0; k < kFolded; ++k) {
      const auto at = [&](int i) { return a.word[i * kFolded + k] ^ b.word[i * kFolded + k]; };
      Word ones = at(0), twos = add(ones, at(1), at(2));
      const auto four = [&](int i) {
        const Word carry = add(ones, at(i), at(i + 1));
        return add(twos, carry, add(ones, at(i + 2), at(i + 3)));
      };
      Word fours = four(3);
      const Word carry = four(7), eights = add(fours, carry, four(11));
      folded[0][k] = at(15), folded[1][k] = ones, folded[2][k] = twos;
      folded[3][k] = fours, folded[4][k] = eights;
    }
    std::size_t count = 0;
    HANKELBIT_UNROLL
    for (int level = 0; level < 5; ++level) {
      std::size_t set = 0;
      HANKELBIT_UNROLL
      for (const Word word : folded[level]) set += std::bitset<64>(word).count();
      count += set << std::max(level - 1, 0);
    }
    return Index(count);
  }

  Index parts_, bytes_;  // the bits and the bytes in one snapshot
  std::vector<Plane> planes_;
};

}  // namespace hankelbit::detail
