package dev.latchkey.spring;

import java.lang.reflect.Method;
import java.lang.reflect.Type;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.springframework.core.GenericTypeResolver;
import org.springframework.core.MethodParameter;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.core.ResolvableType;
import org.springframework.util.ClassUtils;

/** Works out the type of what Spring caches for a method, from the method's declaration. */
final class ValueTypes {
  private ValueTypes() {}

  static Type ofResult(Method method, Class<?> targetClass) {
    ResolvableType result = resultOf(method, targetClass);
    Class<?> raw = result.toClass();
    if (raw == Optional.class || raw == CompletableFuture.class) {
      return result.getGeneric(0).getType();
    }
    ReactiveAdapter adapter = ReactiveAdapterRegistry.getSharedInstance().getAdapter(raw);
    if (adapter == null) {
      return raw.isPrimitive() ? ClassUtils.resolvePrimitiveIfNecessary(raw) : result.getType();
    }
    return adapter.isMultiValue()
        ? ResolvableType.forClassWithGenerics(List.class, result.getGeneric(0)).getType()
        : result.getGeneric(0).getType();
  }

  static Type ofBulkResult(Method method, Class<?> targetClass) {
    return resultOf(method, targetClass).getGeneric(1).getType();
  }

  private static ResolvableType resultOf(Method method, Class<?> targetClass) {
    // For a suspending function, this is the type that its source declares.
    Type declared = new MethodParameter(method, -1).getGenericParameterType();
    return ResolvableType.forType(GenericTypeResolver.resolveType(declared, targetClass));
  }
}
