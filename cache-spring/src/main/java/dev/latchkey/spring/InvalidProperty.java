package dev.latchkey.spring;

/** A property that the starter cannot honour. */
final class InvalidProperty extends IllegalArgumentException {
  private static final long serialVersionUID = 1;

  InvalidProperty(String property, Object value, String reason) {
    super("Property " + property + " (" + value + "): " + reason);
  }
}
