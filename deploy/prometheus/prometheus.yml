# Scrapes every pod's health port. Under Compose, list the services' own names instead.
rule_files: [alerts.yml]
scrape_configs:
  - job_name: rcm
    scrape_interval: 30s
    dns_sd_configs:
      - {names: [rcm-health.rcm.svc.cluster.local], type: A, port: 9000}
