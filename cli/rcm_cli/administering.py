"""The subcommands for whoever deploys it: setup and acls."""

from typing import Annotated

import typer

from rcm_cli.running import INTERRUPTED, run_to_end, settings_from_environment

Metering = Annotated[
    list[str] | None,
    typer.Option(help="A Kafka user that may publish readings. Repeat it for more. By default rcm_metering."),
]
Consumers = Annotated[
    list[str] | None,
    typer.Option(
        metavar="USER[:GROUP]",
        help="A Kafka user that may read the events, by default in a group of its name. Repeat it for more.",
    ),
]
TransactionalIds = Annotated[
    list[str] | None,
    typer.Option(
        metavar="USER:PREFIX",
        help="How a metering user's transactional ids may begin, besides with its name. Repeat it for more.",
    ),
]


def setup(
    metering: Metering = None,
    acls: Annotated[bool, typer.Option(help="Grant the ACLs, if Kafka is reached with a login.")] = True,
    roles: Annotated[
        bool, typer.Option(help="Give each service a role that reaches only its schema.")
    ] = True,
    restored: Annotated[
        bool, typer.Option("--restored", help="The database was restored: take Kafka back to match it.")
    ] = False,
    consumer: Consumers = None,
    transactional_id: TransactionalIds = None,
) -> None:
    """Create or mend topics, ACLs, schemas and roles, as the administrator in the RCM_* settings."""
    from rcm_cli.provisioning import acls as access
    from rcm_cli.provisioning.steps import set_up

    settings = settings_from_environment()
    wanted = list(access.acls(settings.topic_prefix, metering or (), consumer or (), transactional_id or ()))
    if not (acls and settings.kafka_username):
        wanted = []
        if consumer:
            typer.echo("--consumer has no effect: ACLs need a login to Kafka, and no --no-acls.", err=True)
    if run_to_end(set_up(settings, wanted, roles=roles, restored=restored), settings.log_level) is None:
        raise typer.Exit(INTERRUPTED)


def acls(
    metering: Metering = None,
    prefix: Annotated[str, typer.Option(envvar="RCM_TOPIC_PREFIX")] = "rcm",
    consumer: Consumers = None,
    transactional_id: TransactionalIds = None,
) -> None:
    """Print the Kafka ACLs that setup grants, for those who manage them with other tools."""
    from rcm_cli.provisioning import acls as access

    for acl in sorted(access.acls(prefix, metering or (), consumer or (), transactional_id or ())):
        print(acl)
