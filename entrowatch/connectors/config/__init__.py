"""The TOML config: monitors, which every command can use, and the tables of the service."""

from entrowatch.connectors.config.load import Config, ServiceConfig, load_config, parse_config
from entrowatch.connectors.config.monitors import History, MonitorConfig
from entrowatch.connectors.config.tables import AlertsConfig, KafkaConfig, TlsConfig

__all__ = [
    "AlertsConfig",
    "Config",
    "History",
    "KafkaConfig",
    "MonitorConfig",
    "ServiceConfig",
    "TlsConfig",
    "load_config",
    "parse_config",
]
