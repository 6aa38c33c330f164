package dev.latchkey.internal.parking;

/** Why a wait ended without what it waited for. */
public enum GiveUp {
  TIMED_OUT("Timed out waiting for "),
  /** The thread's interrupt flag is still set. */
  INTERRUPTED("Interrupted while waiting for "),
  CANCELLED("Cancelled while waiting for ");

  private final String opening;

  GiveUp(String opening) {
    this.opening = opening;
  }

  /** Returns the message that reports this end of a wait for {@code what}. */
  public String message(String what) {
    return opening + what;
  }

  /** Names a user's object in such a message, which its {@code toString} must not keep back. */
  public static String describe(Object object) {
    try {
      return String.valueOf(object);
    } catch (RuntimeException | StackOverflowError failure) {
      return "(toString threw " + failure.getClass().getName() + ")";
    }
  }
}
