package dev.latchkey.spring;

import org.springframework.boot.diagnostics.AbstractFailureAnalyzer;
import org.springframework.boot.diagnostics.FailureAnalysis;

/** Reports a refused property at start-up in a few lines, in place of a stack trace. */
final class InvalidPropertyAnalyzer extends AbstractFailureAnalyzer<InvalidProperty> {
  @Override
  protected FailureAnalysis analyze(Throwable failure, InvalidProperty cause) {
    return new FailureAnalysis(cause.getMessage(), "Correct or remove the property.", cause);
  }
}
