package dev.latchkey.benchmarks.locks;

/** The check of Dutch bank account numbers. About one number in eleven passes. */
final class AccountNumbers {
  private AccountNumbers() {}

  /** Returns whether the nine digits, weighted 9 down to 1, add up to a multiple of 11. */
  static boolean isValid(int number) {
    int sum = 0;
    int rest = number;
    for (int weight = 1; weight <= 9; weight++) {
      sum += weight * (rest % 10);
      rest /= 10;
    }
    return sum % 11 == 0;
  }
}
