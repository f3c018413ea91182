from ipva.orchestrator.cli import main

main()
