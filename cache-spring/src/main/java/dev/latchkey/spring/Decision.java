package dev.latchkey.spring;

import java.util.List;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionOutcome;
import org.springframework.boot.autoconfigure.condition.SpringBootCondition;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.cache.CacheManager;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;
import org.springframework.util.ClassUtils;

/** Logs whether the starter supplies the cache manager, and if not, why. */
record Decision(ConfigurableListableBeanFactory beans, Environment environment)
    implements SmartInitializingSingleton {
  private static final Log LOG = LogFactory.getLog(LatchkeyAutoConfiguration.class);

  /** The beans by which Boot's Caffeine manager is configured in code. */
  private static final List<String> CAFFEINE_BEANS =
      List.of("Caffeine", "CaffeineSpec", "CacheLoader");

  @Override
  public void afterSingletonsInstantiated() {
    if (namesOf(LatchkeyCacheManager.class).isEmpty()) {
      LOG.info("Latchkey steps aside: " + reason());
      return;
    }
    LOG.info("Latchkey supplies the CacheManager; set spring.cache.type to use another provider");
    for (String simpleName : CAFFEINE_BEANS) {
      String type = "com.github.benmanes.caffeine.cache." + simpleName;
      if (ClassUtils.isPresent(type, beans.getBeanClassLoader())) {
        for (String bean : namesOf(ClassUtils.resolveClassName(type, beans.getBeanClassLoader()))) {
          LOG.warn(
              "Latchkey's caches do not use the "
                  + simpleName
                  + " bean '"
                  + bean
                  + "'; move its settings to latchkey.defaults or a LatchkeyCustomizer");
        }
      }
    }
  }

  private String reason() {
    String objection = objection(environment);
    if (objection != null) {
      return objection;
    }
    if (namesOf(CacheAspectSupport.class).isEmpty()) {
      return "there is no @EnableCaching";
    }
    List<String> managers = namesOf(CacheManager.class);
    return managers.isEmpty()
        ? "the application has its own cacheResolver"
        : "the application has its own CacheManager " + managers;
  }

  private List<String> namesOf(Class<?> type) {
    return List.of(BeanFactoryUtils.beanNamesForTypeIncludingAncestors(beans, type, true, false));
  }

  /** Returns the property that keeps the starter out, if there is one. */
  private static @Nullable String objection(Environment environment) {
    Binder binder = Binder.get(environment);
    if (!binder.bind("latchkey.enabled", Boolean.class).orElse(true)) {
      return "latchkey.enabled is false";
    }
    String type = binder.bind("spring.cache.type", String.class).orElse("");
    return type.isBlank() ? null : "spring.cache.type is " + type;
  }

  /** Matches unless a property keeps the starter out. */
  static final class NoObjection extends SpringBootCondition {
    @Override
    public ConditionOutcome getMatchOutcome(
        ConditionContext context, AnnotatedTypeMetadata metadata) {
      String objection = objection(context.getEnvironment());
      return objection == null
          ? ConditionOutcome.match("no property keeps Latchkey out")
          : ConditionOutcome.noMatch(objection);
    }
  }
}
