package dev.latchkey.spring;

import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/** Whether spring-tx, which is optional, is there. Classes that need it are used only if so. */
final class Transactions {
  static final boolean PRESENT = presentIn(Transactions.class.getClassLoader());

  private Transactions() {}

  static boolean presentIn(@Nullable ClassLoader classLoader) {
    return ClassUtils.isPresent(
        "org.springframework.transaction.support.TransactionSynchronizationManager", classLoader);
  }
}
