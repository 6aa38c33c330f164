package dev.latchkey.spring;

import java.util.List;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionOutcome;
import org.springframework.boot.autoconfigure.condition.SpringBootCondition;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.cache.CacheManager;
import org.springframework.cache.interceptor.AbstractCacheResolver;
import org.springframework.cache.interceptor.CacheAspectSupport;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.ConfigurationCondition;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;

/** Logs which cache manager the annotations really use, and if it is not Latchkey's, why. */
record Decision(ConfigurableListableBeanFactory beans, Environment environment, Managers managers)
    implements SmartInitializingSingleton {
  private static final Log LOG = LogFactory.getLog(LatchkeyAutoConfiguration.class);

  @Override
  public void afterSingletonsInstantiated() {
    CacheAspectSupport interceptor = springsInterceptor(beans);
    if (interceptor == null) {
      LOG.info("Latchkey steps aside: there is no @EnableCaching");
      return;
    }
    Object inCharge = inCharge(interceptor);
    LOG.info(describe(inCharge));
    new UnusedConfiguration(beans, environment, managers).find(isSupplied()).forEach(LOG::warn);
  }

  /** Returns the interceptor of {@code @EnableCaching}, if there is one. */
  static @Nullable CacheAspectSupport springsInterceptor(BeanFactory beans) {
    var interceptors = beans.getBeanProvider(CacheAspectSupport.class);
    CacheAspectSupport unique = interceptors.getIfUnique();
    return unique != null ? unique : interceptors.stream().findFirst().orElse(null);
  }

  /** Returns the manager, or a resolver that shows none. */
  private @Nullable Object inCharge(CacheAspectSupport interceptor) {
    CacheResolver resolver = interceptor.getCacheResolver();
    if (resolver == null) {
      return beans.getBeanProvider(CacheManager.class).getIfUnique();
    }
    try {
      return resolver instanceof AbstractCacheResolver usual ? usual.getCacheManager() : resolver;
    } catch (IllegalStateException hasNoManager) {
      return resolver;
    }
  }

  private String describe(@Nullable Object inCharge) {
    if (inCharge == null) {
      return "Latchkey steps aside: " + reason();
    }
    Object target =
        AopUtils.isAopProxy(inCharge) ? AopProxyUtils.getSingletonTarget(inCharge) : inCharge;
    if (target instanceof LatchkeyCacheManager ours && LatchkeyCacheManager.isGenuine(ours)) {
      return isSupplied()
          ? "Latchkey supplies the CacheManager; set spring.cache.type to use another provider"
          : "The application's own LatchkeyCacheManager is in charge";
    }
    String type = AopUtils.getTargetClass(inCharge).getName();
    for (LatchkeyCacheManager manager : managers.all()) {
      String bean = managers.beanNameOf(manager);
      if (bean != null && beans.containsSingleton(bean) && beans.getBean(bean) == inCharge) {
        return type + " is in charge; it wraps or replaces the LatchkeyCacheManager '" + bean + "'";
      }
    }
    return managers.all().isEmpty() || isSupplied()
        ? "Latchkey steps aside: " + reason() + "; " + type + " is in charge"
        : type + " is in charge; the application also has a LatchkeyCacheManager";
  }

  private boolean isSupplied() {
    return beans.getBeanNamesForType(LatchkeyAutoConfiguration.Manager.class, true, false).length
        > 0;
  }

  private String reason() {
    String objection = objection(environment);
    if (objection != null) {
      return objection;
    }
    List<String> own = namesOf(beans, CacheManager.class);
    if (isSupplied() && own.size() == 1 && !managers.all().isEmpty()) {
      return "a CachingConfigurer chooses another manager or resolver";
    }
    return own.isEmpty()
        ? "the application has its own cacheResolver"
        : "the application has its own CacheManager " + own;
  }

  static List<String> namesOf(ConfigurableListableBeanFactory beans, Class<?> type) {
    return List.of(BeanFactoryUtils.beanNamesForTypeIncludingAncestors(beans, type, true, false));
  }

  static boolean isEnabled(Environment environment) {
    return Binder.get(environment).bind("latchkey.enabled", Boolean.class).orElse(true);
  }

  /** Returns the property that keeps the starter out, if there is one. */
  private static @Nullable String objection(Environment environment) {
    if (!isEnabled(environment)) {
      return "latchkey.enabled is false";
    }
    String type = Binder.get(environment).bind("spring.cache.type", String.class).orElse("");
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

  /** Matches if the starter supplies the manager, or the application's own may be or hold one. */
  static final class MayBeUsed implements ConfigurationCondition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      ConfigurableListableBeanFactory beans = context.getBeanFactory();
      return objection(context.getEnvironment()) == null
          || (isEnabled(context.getEnvironment())
              && beans != null
              && !namesOf(beans, CacheManager.class).isEmpty());
    }

    @Override
    public ConfigurationPhase getConfigurationPhase() {
      return ConfigurationPhase.REGISTER_BEAN;
    }
  }
}
